"""Reading and writing files: decoding, records, safe writing, the tensor file, and progress."""

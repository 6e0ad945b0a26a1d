"""The steps behind `Tagger`: sentences are scored in batches, here or on workers, then annotated here and in order."""

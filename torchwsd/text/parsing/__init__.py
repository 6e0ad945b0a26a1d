"""All that touches spaCy and jieba."""

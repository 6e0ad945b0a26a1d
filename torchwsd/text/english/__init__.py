"""Which WordNet entries an English word may stand for, and how likely each is."""

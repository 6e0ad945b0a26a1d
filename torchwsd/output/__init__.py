"""Writers of tagged text. Each takes sentences as they come and holds only a few."""

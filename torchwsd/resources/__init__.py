"""Data that is too large to ship: the user's own copy if there is one, else a download into the cache."""

from torchwsd.resources.locations import (
    DEFAULT_ENCODER,
    LARGE_ENCODER,
    RESOURCES,
    encoder_dir,
    spacy_pipeline,
    wordnet_dir,
)

__all__ = ["DEFAULT_ENCODER", "LARGE_ENCODER", "RESOURCES", "encoder_dir", "spacy_pipeline", "wordnet_dir"]

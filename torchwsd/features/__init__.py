"""From analysed sentences to lattices, feature keys and sparse scores."""

from torchwsd.features.columns import Columns, allowed_candidates, lattice_of
from torchwsd.features.families import FAMILIES, PAPER_FAMILIES, parse_families
from torchwsd.features.index import KeyIndex
from torchwsd.features.sparse import Incidence, SparseWeights

__all__ = [
    "FAMILIES",
    "PAPER_FAMILIES",
    "Columns",
    "Incidence",
    "KeyIndex",
    "SparseWeights",
    "allowed_candidates",
    "lattice_of",
    "parse_families",
]

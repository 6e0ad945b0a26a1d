"""Exact inference on chains and forests whose nodes each have a few candidates. Tensors only."""

from torchwsd.structs.candidate_crf import CandidateCRF
from torchwsd.structs.distribution import LatticeDistribution
from torchwsd.structs.lattice import Lattice, Restriction
from torchwsd.structs.padded import Chain, Forest

__all__ = ["CandidateCRF", "Chain", "Forest", "Lattice", "LatticeDistribution", "Restriction"]

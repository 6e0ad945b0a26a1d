"""A vector for each concept that an ambiguous word can mean: learned in training, then stored as a table."""

from collections import Counter
from collections.abc import Mapping
from itertools import chain

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag, normalize

from torchwsd.features.hashing import Ints, hash_texts
from torchwsd.inventory import Inventory
from torchwsd.models.neural.quantize import quantize

_ANCESTORS = 6
_LINKS = 8
_WIDEST_RELATION = 4  # a relation to more concepts than this says little about each
_SHARED_WEIGHT = 0.7
_ANCESTOR_DECAY = 0.8
_TAXA = ("noun.animal", "noun.plant")  # thousands of Latin names, which nobody mistakes
_UNKNOWN = -2


class Concepts:
    """The synsets of all words that have several senses, in the order of their names' hashes.

    With `names`, also those of one-word names: a model must know what "ETA" means in order to see that it is not meant.
    """

    def __init__(self, inventory: Inventory, names: bool = False) -> None:
        self.inventory = inventory
        words = map(inventory.candidates, dict.fromkeys(lemma for lemma, _ in inventory.entries()))
        named = {inventory.synset(sense): sense for senses in words if len(senses) > 1 for sense in senses}
        for sense in filter(inventory.is_named, range(len(inventory) if names else 0)):
            if "_" not in inventory.lemma(sense) and inventory.supersense(sense) not in _TAXA:
                named.setdefault(inventory.synset(sense), sense)
        keys, senses = hash_texts(named), np.array(list(named.values()), np.int64)
        self.keys: Ints = np.sort(keys)
        self.senses: list[int] = senses[np.argsort(keys)].tolist()  # one of each

    def _links(self, sense: int) -> list[tuple[str, str]]:
        links = self.inventory.related(sense)
        return [(relation, self.inventory.synset(other)) for relation, other in links if relation != "antonym"]

    def with_neighbours(self, glosses: Tensor, centre: Tensor) -> Tensor:
        """[concepts, 2 * width]: each of `glosses` [concepts, width], standardised, and its neighbours' mean."""
        glosses = normalize(normalize(glosses) - centre) * glosses.shape[1] ** 0.5
        rows = {self.inventory.synset(sense): row for row, sense in enumerate(self.senses)}
        linked = [sorted({rows[name] for _, name in self._links(sense) if name in rows}) for sense in self.senses]
        sizes = torch.tensor(list(map(len, linked)), dtype=torch.long)
        members = torch.tensor(list(chain.from_iterable(linked)), dtype=torch.long)
        return torch.cat([glosses, embedding_bag(members, glosses, sizes.cumsum(0) - sizes, mode="mean")], 1)

    def relatives(self, sense: int) -> dict[str, float]:
        """The concepts whose learned vectors are added up for this one, with their weights."""
        inventory, links = self.inventory, self._links(sense)
        ancestors = inventory.hypernyms(sense)[:_ANCESTORS]
        spread = Counter(relation for relation, _ in links)
        near = [name for relation, name in links if spread[relation] <= _WIDEST_RELATION and name not in ancestors]
        return {
            **{name: _SHARED_WEIGHT / min(len(near), _LINKS) ** 0.5 for name in near[:_LINKS]},
            **{name: _SHARED_WEIGHT * _ANCESTOR_DECAY**height for height, name in enumerate(ancestors)},
            inventory.supersense(sense): 1.0,
            inventory.synset(sense): 1.0,
        }


def find_rows(keys: Ints, wanted: Ints) -> Ints:
    """Where each of `wanted` stands in the sorted `keys`, or -1."""
    rows = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[rows] == wanted, rows, -1)


class SenseIndex:
    """What a batch needs of each sense, as arrays that are filled in as senses are met. NO_SENSE indexes the last."""

    def __init__(self, inventory: Inventory, keys: Ints) -> None:
        self.inventory, self._keys = inventory, keys
        self._rows = np.append(np.full(len(inventory), _UNKNOWN), -1)
        self._log_counts = np.zeros(len(inventory) + 1, np.float32)

    def rows(self, senses: Ints) -> Ints:
        """Each sense's row in the table whose rows have these keys, or -1."""
        inventory, new = self.inventory, np.unique(senses[self._rows[senses] == _UNKNOWN]).tolist()
        # An offensive sense must not win by its count.
        self._log_counts[new] = np.log1p([inventory.count(s) * (not inventory.is_offensive(s)) for s in new])
        self._rows[new] = find_rows(self._keys, hash_texts(map(inventory.synset, new)))
        return self._rows[senses]

    def log_counts(self, senses: Ints) -> Tensor:
        """log(1 + the dictionary's count) of senses that `rows` has seen."""
        return torch.from_numpy(self._log_counts[senses])


class LearnedSenses(nn.Module):
    """A projection of the concept's gloss and its neighbours', plus vectors that it shares with its relatives.

    Sharing along the dictionary's links follows Bevilacqua and Navigli's EWISER. A teacher's vectors, if `lent`, are
    projected and added too.
    """

    features: Tensor  # [concepts, 2 * width]
    members: Tensor  # [concepts, most relatives], rows of `shared`
    weights: Tensor  # the same shape; 0 is padding
    inherited: Tensor | None  # [concepts, dimensions], what an earlier model had learned beyond its projection
    lent: Tensor | None  # [concepts, any]

    def __init__(
        self,
        concepts: Concepts,
        glosses: Tensor,
        dimensions: int,
        start: "StoredSenses | None" = None,
        lent: Tensor | None = None,
    ) -> None:
        super().__init__()
        self.keys, self.centre = concepts.keys, start.centre if start else normalize(glosses).mean(0)
        self.register_buffer("features", concepts.with_neighbours(glosses, self.centre), persistent=False)
        own = self.features[:, : glosses.shape[1]]
        # [dimensions, width]: the directions that keep most of the glosses' cosines.
        self.axes = torch.linalg.eigh((own.T @ own).double()).eigenvectors.T[-dimensions:].float()
        self.projection = nn.Parameter(torch.cat([self.axes, torch.zeros_like(self.axes)], 1).contiguous())
        self.register_buffer("inherited", self._inherit(start) if start else None)
        self.register_buffer("lent", lent, persistent=False)
        self.from_teacher = None if lent is None else nn.Parameter(torch.zeros(len(self.axes), lent.shape[1]))

        rows: dict[str, int] = {}
        members = np.zeros((len(concepts.senses), _LINKS + _ANCESTORS + 2), np.int64)
        weights = np.zeros(members.shape, np.float32)
        for row, relatives in enumerate(map(concepts.relatives, concepts.senses)):
            members[row, : len(relatives)] = [rows.setdefault(name, len(rows)) for name in relatives]
            weights[row, : len(relatives)] = list(relatives.values())
        self.register_buffer("members", torch.from_numpy(members), persistent=False)
        self.register_buffer("weights", torch.from_numpy(weights), persistent=False)
        self.shared = nn.Embedding.from_pretrained(torch.zeros(len(rows), len(self.axes)), freeze=False, sparse=True)

    @torch.no_grad()
    def _inherit(self, start: "StoredSenses") -> Tensor:
        self.projection.copy_(start.projection)
        rows = torch.from_numpy(find_rows(start.keys, self.keys))
        return (start(rows) - self.features @ self.projection.T) * (rows >= 0)[:, None]

    def forward(self, rows: Tensor) -> Tensor:
        """[rows, dimensions]"""
        weights = self.weights[rows]
        real = weights > 0
        sizes = real.sum(1)
        # Looking each up once keeps the sparse gradient small.
        used, members = self.members[rows][real].unique(return_inverse=True)
        starts = sizes.cumsum(0) - sizes
        shared = embedding_bag(members, self.shared(used), starts, mode="sum", per_sample_weights=weights[real])
        vectors = self.features[rows] @ self.projection.T + shared
        if self.lent is not None and self.from_teacher is not None:
            vectors = vectors + self.lent[rows] @ self.from_teacher.T
        return vectors if self.inherited is None else vectors + self.inherited[rows]

    @torch.no_grad()
    def stored(self) -> "StoredSenses":
        rows = torch.arange(len(self.keys), device=self.projection.device)
        vectors = torch.cat([self(part).cpu() for part in rows.split(8192)])
        codes, scales = quantize(vectors)
        # Ridge regression recovers the gloss vectors well enough that they need no table of their own.
        glosses = self.features[:, : len(self.centre)].cpu()
        gram = (vectors.T @ vectors).double() + torch.eye(vectors.shape[1])
        to_gloss = torch.linalg.solve(gram, (vectors.T @ glosses).double()).float().contiguous()
        tensors = {"keys": torch.from_numpy(self.keys), "codes": codes, "scales": scales, "to_gloss": to_gloss}
        return StoredSenses({**tensors, "projection": self.projection.detach().cpu(), "centre": self.centre})


class StoredSenses(nn.Module):
    """The vectors as a table of bytes, with the projection that gives one to a sense added later."""

    hashes: Tensor  # [concepts], of their names, rising
    codes: Tensor  # [concepts, dimensions]
    scales: Tensor  # [concepts, 1]
    to_gloss: Tensor  # [dimensions, width]
    projection: Tensor  # [dimensions, 2 * width]
    centre: Tensor  # [width], the mean gloss

    def __init__(self, tensors: Mapping[str, Tensor]) -> None:
        super().__init__()
        self.register_buffer("hashes", tensors["keys"])
        for name in ("codes", "scales", "to_gloss", "projection", "centre"):
            self.register_buffer(name, tensors[name])

    @property
    def keys(self) -> Ints:
        return self.hashes.cpu().numpy()

    @property
    def tensors(self) -> dict[str, Tensor]:
        """On the CPU, under the names that a file has for them."""
        return {"keys" if name == "hashes" else name: tensor.cpu() for name, tensor in self.named_buffers()}

    def forward(self, rows: Tensor) -> Tensor:
        """[rows, dimensions]"""
        return self.codes[rows] * self.scales[rows]

    def glosses(self, rows: Tensor) -> Tensor:
        """[rows, width], unit vectors near those that the untrained encoder gives the glosses; on the CPU."""
        return normalize(self(rows.to(self.codes.device)) @ self.to_gloss).cpu()

    def extended(self, concepts: Concepts, glosses: Tensor) -> "StoredSenses":
        """A table for `concepts`, in which those that training never met have their projected `glosses`."""
        tensors = self.tensors
        codes, scales = quantize(concepts.with_neighbours(glosses, tensors["centre"]) @ tensors["projection"].T)
        rows = torch.from_numpy(find_rows(self.keys, concepts.keys))
        known = rows >= 0
        codes[known], scales[known] = tensors["codes"][rows[known]], tensors["scales"][rows[known]]
        return StoredSenses({**tensors, "keys": torch.from_numpy(concepts.keys), "codes": codes, "scales": scales})

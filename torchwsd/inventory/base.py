"""What the rest of the library may ask of a dictionary."""

from collections.abc import Iterator
from typing import Any, Protocol


class Inventory(Protocol):
    """A dictionary whose senses are numbered from 0. A sense belongs to one lemma; synonyms share a synset.

    The numbers hold for one loaded inventory only, so what is stored names senses by id or synset.
    Subclass this to get the defaults for what a dictionary lacks. All methods are safe to call from threads.
    """

    kind: str  # "wordnet", "hownet", "cilin", "table" or "corpus"

    def __len__(self) -> int: ...

    def __hash__(self) -> int:
        """By object: what is derived from an inventory is memoised under it."""
        return object.__hash__(self)

    def identity(self) -> dict[str, Any]:
        """JSON from which `restore_inventory` finds this dictionary again and knows it from another."""
        ...

    def candidates(self, lemma: str, pos: str = "") -> tuple[int, ...]:
        """The senses of exactly this lemma, in rank order. An empty `pos` means every part of speech."""
        ...

    def resolve(self, label: str, lemma: str = "", pos: str = "") -> int | None:
        """The sense that a corpus means by `label` on this word, or None. Any id that an annotation shows will do."""
        ...

    def entries(self) -> Iterator[tuple[str, str]]:
        """Every (lemma, pos) that has senses."""
        ...

    def sense_id(self, sense: int) -> str: ...

    def lemma(self, sense: int) -> str: ...

    def pos(self, sense: int) -> str: ...

    def synset(self, sense: int) -> str:
        """The readable name of the concept: equal for synonyms, different for different concepts."""
        ...

    def gloss(self, sense: int) -> str:
        return ""

    def offset(self, sense: int) -> str | None:
        """The synset's offset in Princeton's WordNet 3.0, such as "02084071-n"."""
        return None

    def ili(self, sense: int) -> str | None:
        """The concept's id in the Collaborative Interlingual Index, such as "i46360"."""
        return None

    def written_form(self, sense: int) -> str:
        """The lemma with its capitals, such as "New_York"."""
        return self.lemma(sense)

    def examples(self, sense: int) -> tuple[str, ...]:
        """Example sentences of the synset; they may use a synonym instead of this lemma."""
        return ()

    def count(self, sense: int) -> int:
        """How often the dictionary's makers saw the sense."""
        return 0

    def is_named(self, sense: int) -> bool:
        """Whether the sense is only ever written with a capital."""
        return False

    def is_offensive(self, sense: int) -> bool:
        """Whether the dictionary marks the sense as a slur, as disparaging or as obscene."""
        return False

    def synonyms(self, sense: int) -> tuple[int, ...]:
        """All senses of the synset, this one included."""
        return (sense,)

    def related(self, sense: int) -> tuple[tuple[str, int], ...]:
        """(relation, one sense of the other synset) for each link that the dictionary records."""
        return ()

    def hypernyms(self, sense: int) -> tuple[str, ...]:
        """The names of all more general concepts, nearest first."""
        return ()

    def supersense(self, sense: int) -> str:
        """The coarsest class of the sense."""
        return self.layers(sense)[0]

    def frames(self, sense: int) -> tuple[int, ...]:
        """The numbers of the sentence frames that a verb sense fits."""
        return ()

    def layers(self, sense: int) -> tuple[str, ...]:
        """The sense as labels from coarse to fine; never empty."""
        return (self.synset(sense),)

    def layer_hypernym(self, label: str) -> str:
        """The label just above one that `layers` gives, or ""."""
        return ""


def describe_concept(inventory: Inventory, sense: int) -> dict[str, Any]:
    """The `offset`, `ili`, `supersense` and `synonyms` of a sense, as users are shown them."""
    supersense = inventory.supersense(sense)
    words = (inventory.written_form(other).replace("_", " ") for other in inventory.synonyms(sense))
    return {
        "offset": inventory.offset(sense),
        "ili": inventory.ili(sense),
        "supersense": None if supersense == inventory.synset(sense) else supersense,
        "synonyms": tuple(dict.fromkeys(words)),
    }

"""What tagging returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Alternative(NamedTuple):
    """A sense that the word could have had."""

    sense: str
    synset: str
    gloss: str
    probability: float


@dataclass(frozen=True, slots=True)
class Annotation:
    """A word or multiword with its sense. `text` is `input[start:end]`."""

    text: str
    start: int
    end: int
    lemma: str
    pos: str
    sense: str  # the inventory's stable id; for WordNet, the sense key
    synset: str  # the readable name of the concept, such as "bar.n.03"
    gloss: str
    probability: float  # the posterior marginal
    alternatives: tuple[Alternative, ...] = ()  # the word's other senses, most probable first
    id: str = ""  # the instance id, for a corpus's targets

    def to_nltk(self) -> Any:
        """The NLTK synset of a WordNet sense."""
        from torchwsd.inventory import load_inventory
        from torchwsd.text import nltk_synset

        return nltk_synset(self.sense, load_inventory("wordnet"))


class Annotations(list[Annotation]):
    """The annotations of one text, in order. A notebook shows them marked in the text."""

    def __init__(self, annotations: Iterable[Annotation] = (), text: str = "") -> None:
        super().__init__(annotations)
        self.text = text

    def _repr_html_(self) -> str:
        from torchwsd.output.html import fragment

        return fragment(self.text, self)

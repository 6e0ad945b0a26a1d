"""What tagging returns."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, NoReturn, Self

from torchwsd.display.marked_text import fragment

# What annotations and alternatives tell of their concept, beyond its name and gloss.
CONCEPT_FIELDS = ("offset", "ili", "supersense", "synonyms")


class _ScoredSense(NamedTuple):
    sense: str
    synset: str
    gloss: str
    probability: float


class Alternative(_ScoredSense):
    """A sense that the word could have had.

    It unpacks and compares as (sense, synset, gloss, probability). Its other fields are those of `Annotation`.
    """

    offset: str | None = None
    ili: str | None = None
    supersense: str | None = None
    synonyms: tuple[str, ...] = ()

    def __new__(
        cls,
        sense: str,
        synset: str,
        gloss: str,
        probability: float,
        offset: str | None = None,
        ili: str | None = None,
        supersense: str | None = None,
        synonyms: Iterable[str] = (),
    ) -> Self:
        made = super().__new__(cls, sense, synset, gloss, probability)
        vars(made).update(offset=offset, ili=ili, supersense=supersense, synonyms=tuple(synonyms))
        return made

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"cannot assign to field {name!r}")

    def _replace(self, /, **changes: Any) -> Self:
        return type(self)(**{**self._asdict(), **vars(self), **changes})

    __replace__ = _replace

    def with_probability(self, probability: float) -> Self:
        """A copy that shares the other fields, since a text has several alternatives for each of its words."""
        made = tuple.__new__(type(self), (self[0], self[1], self[2], probability))
        object.__setattr__(made, "__dict__", self.__dict__)
        return made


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
    # These follow from the sense, so they do not count in comparisons.
    offset: str | None = field(default=None, compare=False)  # in Princeton's WordNet 3.0, such as "02084071-n"
    ili: str | None = field(default=None, compare=False)  # the interlingual id, such as "i46360"
    supersense: str | None = field(default=None, compare=False)  # the coarsest class, such as "noun.animal"
    synonyms: tuple[str, ...] = field(default=(), compare=False)  # all the concept's words, this one included

    def __setstate__(self, values: list[Any]) -> None:
        # A pickle of version 0.1 lacks the last fields.
        Annotation.__init__(self, *values)

    def to_nltk(self) -> Any:
        """The NLTK synset of a WordNet sense."""
        from torchwsd.inventory import load_inventory
        from torchwsd.inventory.to_nltk import nltk_synset

        return nltk_synset(self.sense, load_inventory("wordnet"))


class Annotations(list[Annotation]):
    """The annotations of one text, in order. A notebook shows them marked in the text."""

    def __init__(self, annotations: Iterable[Annotation] = (), text: str = "") -> None:
        super().__init__(annotations)
        self.text = text

    def _repr_html_(self) -> str:
        return fragment(self.text, self)

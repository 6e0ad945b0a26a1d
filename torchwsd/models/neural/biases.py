"""What tagging adds to the scores of readings, where today's corpora and readers differ from SemCor."""

from collections.abc import Iterator
from functools import lru_cache

from torchwsd.corpus import NO_SENSE, Token
from torchwsd.inventory import Inventory
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.text.english.names import CAPITAL, LOWER, NAME_TAGS, UNCASED
from torchwsd.text.english.readings import CLASS_OF_TAG

# A word with one sense has no vector, so a model that denies it that sense goes by the topic alone: "laptop".
_BLIND_DENIAL = 4  # times no_sense_bias
_SHORTEST_WORD = 4  # a shorter one may as well be someone's initials
_BARE_NAME = f"{CAPITAL} bare"  # tagged as a name, alone, with a capital inside a sentence and no article


def reading_biases(settings: NeuralSettings, inventory: Inventory, token: Token) -> Iterator[float]:
    """One for each of the token's readings. A token without `readings` has one."""
    if not token.readings:
        yield 0.0
    tagged = "" if token.tag in NAME_TAGS else CLASS_OF_TAG.get(token.tag[:2], "")
    for reading, own in token.by_reading():
        sense = token.candidates[own.start]
        if sense == NO_SENSE:
            yield settings.no_sense_bias * _doubt(token, tagged)
        elif reading.before or reading.after:
            is_plain = reading.pos == "NOUN" and reading.size == 1 and _is_plain_compound(inventory, sense)
            yield settings.multiword_bias * (tagged in ("NOUN", "VERB")) + settings.compound_bias * is_plain
        else:
            denies_name = token.shape == _BARE_NAME and not inventory.is_named(sense)
            yield settings.retagging_bias * (tagged not in ("", reading.pos)) + settings.bare_name_bias * denies_name


def _doubt(token: Token, tagged: str) -> int:
    """How little to trust the model if it gives this word no sense."""
    if token.tag in NAME_TAGS:
        return token.shape.startswith(UNCASED)
    sizes = [reading.size for reading in token.readings if reading.pos == tagged and reading.kind.startswith(tagged)]
    is_plain_noun = tagged == "NOUN" and token.shape.startswith((LOWER, UNCASED)) and len(token.form) >= _SHORTEST_WORD
    return _BLIND_DENIAL if is_plain_noun and sizes == [1] else 1


@lru_cache(maxsize=1 << 12)
def _is_plain_compound(inventory: Inventory, sense: int) -> bool:
    """Whether it is a kind of its last word, and too rare to have a count. Its words then tell as much on their own."""
    head = inventory.candidates(inventory.lemma(sense).rpartition("_")[2], "NOUN")
    is_kind = not set(map(inventory.synset, head)).isdisjoint(inventory.hypernyms(sense))
    return is_kind and not inventory.count(sense) and not inventory.is_named(sense)

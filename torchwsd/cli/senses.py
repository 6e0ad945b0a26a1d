"""`torchwsd senses`."""

import argparse
import sys
from typing import TYPE_CHECKING

from torchwsd.cli import options
from torchwsd.cli.streams import print_json
from torchwsd.errors import DataError, UsageError

if TYPE_CHECKING:
    from torchwsd.inventory import Inventory

HELP = "list a word's senses, or look up an id"

_FIELDS = ("lemma", "pos", "synset", "count", "gloss", "examples")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "word",
        nargs="+",
        metavar="WORD|ID",
        help="a word or a multiword in any form, or an id such as dog.n.01, dog%%1:05:00::, 02084071-n or i46360",
    )
    parser.add_argument("--pos", default="", help="only this part of speech, such as noun, verb, adj or adv")
    parser.add_argument("--inventory", metavar="SPEC", help="the dictionary, as for train (default: wordnet)")
    parser.add_argument("-m", "--model", metavar="NAME|PATH", help="use this model's dictionary")
    options.add_encoding(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.inventory.base import describe_concept
    from torchwsd.inventory.table_rows import universal
    from torchwsd.output.columns import terminal_width, write_columns

    inventory, word = _inventory(arguments), " ".join(" ".join(arguments.word).split())
    senses = _look_up(inventory, word)
    if not senses:
        raise DataError(f"{word!r} is not in the {inventory.kind} inventory; check the spelling")
    parts = dict.fromkeys(map(inventory.pos, senses))
    if arguments.pos:
        # The dictionary's own tags come first: "r" is an adverb in WordNet, but a pronoun in Chinese tag sets.
        wanted = [pos for pos in parts if pos.lower() == arguments.pos.lower()] or ["", universal(arguments.pos) or ""]
        senses = tuple(sense for sense in senses if inventory.pos(sense) in wanted)
    if not senses:
        raise DataError(f"{word!r} has no senses as {arguments.pos}; leave out --pos or use {', '.join(parts)}")
    records = [
        {"sense": inventory.sense_id(sense), **{name: getattr(inventory, name)(sense) for name in _FIELDS}}
        | describe_concept(inventory, sense)
        for sense in senses
    ]
    if arguments.json:
        print_json(records)
    else:
        header = ("pos", "sense", "synset", "count", "gloss")
        rows = ([str(record[name]) for name in header] for record in records)
        write_columns(header, rows, sys.stdout, terminal_width(sys.stdout), unbroken=("sense", "synset"))


def _look_up(inventory: "Inventory", word: str) -> tuple[int, ...]:
    """The senses of a word, or else those that have it as an id."""
    from torchwsd.inventory.wordnet import WordNet
    from torchwsd.io.escaping import unescaped

    if senses := inventory.senses_of_form(word) if isinstance(inventory, WordNet) else inventory.candidates(word):
        return senses
    if not isinstance(inventory, WordNet):  # where several words may share an id
        ids = {word, unescaped(word)}
        if senses := tuple(s for s in range(len(inventory)) if ids & {inventory.sense_id(s), inventory.synset(s)}):
            return senses
    sense = inventory.resolve(word)
    return () if sense is None else (sense,)


def _inventory(arguments: argparse.Namespace) -> "Inventory":
    from torchwsd.inventory import load_inventory, parse_spec, restore_inventory
    from torchwsd.models.modelfile import read_metadata

    if arguments.model is not None:
        identity = read_metadata(arguments.model)["inventory"]
        is_glossary = arguments.inventory and parse_spec(arguments.inventory)[0] == "table" != identity["kind"]
        if not is_glossary:
            return restore_inventory(identity, arguments.inventory, arguments.encoding)
    if arguments.inventory == "corpus":
        raise UsageError("a corpus inventory lives in the model trained with it; name that with --model")
    return load_inventory(arguments.inventory or "wordnet", encoding=arguments.encoding)

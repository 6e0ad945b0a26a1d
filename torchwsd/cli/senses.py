"""`torchwsd senses`."""

import argparse
import sys
from typing import TYPE_CHECKING

from torchwsd.cli import options
from torchwsd.cli.streams import print_json
from torchwsd.errors import DataError, UsageError

if TYPE_CHECKING:
    from torchwsd.inventory import Inventory

HELP = "list a word's senses"

_FIELDS = ("lemma", "pos", "synset", "count", "gloss", "examples")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("word", nargs="+", metavar="WORD", help="a word or a multiword; in English, any form of it")
    parser.add_argument("--pos", default="", help="only this part of speech, such as noun, verb, adj or adv")
    parser.add_argument("--inventory", metavar="SPEC", help="the dictionary, as for train (default: wordnet)")
    parser.add_argument("-m", "--model", metavar="NAME|PATH", help="use this model's dictionary")
    options.add_encoding(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.inventory.table_rows import universal
    from torchwsd.inventory.wordnet import WordNet
    from torchwsd.output.columns import terminal_width, write_columns

    inventory, word = _inventory(arguments), " ".join(" ".join(arguments.word).split())
    senses = inventory.senses_of_form(word) if isinstance(inventory, WordNet) else inventory.candidates(word)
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
        for sense in senses
    ]
    if arguments.json:
        print_json(records)
    else:
        header = ("pos", "sense", "synset", "count", "gloss")
        rows = ([str(record[name]) for name in header] for record in records)
        write_columns(header, rows, sys.stdout, terminal_width(sys.stdout))


def _inventory(arguments: argparse.Namespace) -> "Inventory":
    from torchwsd.inventory import load_inventory, restore_inventory
    from torchwsd.models.modelfile import read_metadata

    if arguments.model is not None:
        return restore_inventory(read_metadata(arguments.model)["inventory"], arguments.inventory)
    if arguments.inventory == "corpus":
        raise UsageError("a corpus inventory lives in the model trained with it; name that with --model")
    return load_inventory(arguments.inventory or "wordnet", encoding=arguments.encoding)

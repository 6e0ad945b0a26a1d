"""`torchwsd score`."""

import argparse
from typing import TYPE_CHECKING

from torchwsd.cli import options
from torchwsd.cli.streams import print_json
from torchwsd.errors import DataError

if TYPE_CHECKING:
    from torchwsd.corpus.keys import Keys
    from torchwsd.evaluation import Instance

HELP = "score a file of answers, or test whether two differ"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gold", metavar="GOLD", help="the key file, with `instance-id sense...` on each line")
    parser.add_argument("answers", metavar="ANSWERS", help="a system's answers, in the same form or as `sense/weight`")
    parser.add_argument("other", nargs="?", metavar="OTHER_ANSWERS", help="a second system's, for a significance test")
    options.add_encoding(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.corpus import read_keys
    from torchwsd.evaluation import compare, score

    gold = read_keys(arguments.gold, arguments.encoding)
    if not gold:
        raise DataError(f"{arguments.gold} holds no keys; give a file with `instance-id sense` on each line")
    first = _instances(gold, arguments.answers, arguments)
    report = score(first)
    if arguments.other is None:
        result, table = report.to_json(), report.to_table()
    else:
        second = _instances(gold, arguments.other, arguments)
        other, comparison = score(second), compare(first, second)
        result = {"answers": report.to_json(), "other_answers": other.to_json(), "comparison": comparison.to_json()}
        table = f"{arguments.answers}\n{report}\n\n{arguments.other}\n{other}\n\n{comparison}"
    if arguments.json:
        print_json(result)
    else:
        print(table)


def _instances(gold: "Keys", path: str, arguments: argparse.Namespace) -> list["Instance"]:
    from torchwsd.corpus.keys import read_answers
    from torchwsd.evaluation import Instance, dataset_of
    from torchwsd.inventory.wordnet import pos_of_key
    from torchwsd.io.progress import notice

    answers = read_answers(path, arguments.encoding, {label for labels in gold.values() for label in labels})
    if unknown := [name for name in answers if name not in gold]:
        notice(f"{path}: ignored {len(unknown):,} answers whose ids are not in {arguments.gold}, such as {unknown[0]}")
    instances = []
    for name, labels in gold.items():
        given = answers.get(name, {})
        weights = tuple(weight for weight in given.values() if weight is not None)
        groups = dataset_of(name, arguments.gold), pos_of_key(labels[0])
        instances.append(Instance(name, labels, tuple(given), *groups, weights if len(weights) == len(given) else ()))
    return instances

"""`torchwsd evaluate`."""

import argparse

from torchwsd.cli import options
from torchwsd.cli.streams import print_json

HELP = "score a model on labelled text"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", metavar="DATA", help="corpus files or folders")
    options.add_model(parser)
    options.add_keys(parser)
    options.add_encoding(parser)
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    import torchwsd

    tagger = options.load_tagger(arguments)
    report = torchwsd.evaluate(arguments.data, tagger, keys=arguments.keys, encoding=arguments.encoding)
    if arguments.json:
        print_json(report.to_json())
    else:
        print(report.to_table())

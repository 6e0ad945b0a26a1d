"""The HowNet-labelled sentences of Hou et al., with the official split of SemEval-2007 Task 5 and its parses."""

import ast
import difflib
from collections import Counter
from pathlib import Path

from torchwsd.corpus import ROOT, Sentence, Token, read_corpus
from torchwsd.errors import DataError
from torchwsd.inventory import Inventory
from torchwsd.io.decoding import read_lines

OUTCOMES = (
    "kept: a definition has exactly its sememes",
    "kept: one definition shares the most sememes",
    "left out: no definition shares a sememe, or several tie",
    "left out: its word has one sense",
    "left out: not in exactly one official split",
    "left out: no parse",
)
EXACT, PARTIAL, UNMAPPED, ONE_SENSE, NO_SPLIT, NO_PARSE = OUTCOMES


def load(
    dataset: Path, alignment: Path, parses: list[Path], hownet: Inventory
) -> tuple[dict[str, list[Sentence]], Counter[str]]:
    """The "train" and "test" sentences, each with a tree and one label, and how many met each of `OUTCOMES`."""
    rows = (line.split("\t") for _, line in read_lines(alignment) if line.strip())
    splits = {row[0]: {match.partition(":")[0] for match in row[-1].split(";")} for row in rows}
    trees = {_letters(tree): tree for tree in read_corpus(parses)}
    corpus: dict[str, list[Sentence]] = {"train": [], "test": []}
    outcomes: Counter[str] = Counter()
    for number, line in read_lines(dataset):
        if not line.strip():
            continue
        sentence, target, sememes = _read(line, dataset, number)
        sense, outcome = definition(hownet, target.lemma, sememes)
        split = "+".join(splits.get(str(number), ()))
        if sense is None:
            pass
        elif len(hownet.candidates(target.lemma)) == 1:
            outcome = ONE_SENSE
        elif split not in corpus:
            outcome = NO_SPLIT
        elif parse := _find_parse(sentence, trees):
            project_tree(parse, sentence)
            target.senses = (hownet.sense_id(sense),)
            corpus[split].append(sentence)
        else:
            outcome = NO_PARSE
        outcomes[outcome] += 1
    if not all(corpus.values()):
        raise DataError(f"{dataset} leaves no training or no test sentence; check it against {alignment.name}")
    return corpus, outcomes


def _read(line: str, path: Path, number: int) -> tuple[Sentence, Token, set[str]]:
    try:
        row = ast.literal_eval(line.strip())
        tokens = [Token(word, tag=tag) for word, tag in zip(row["context"], row["part-of-speech"], strict=True)]
        target, word, sememes = tokens[row["target_position"]], row["target_word"], set(row["sense"])
    except (ValueError, SyntaxError, LookupError, TypeError) as error:
        raise DataError(f"{path}, line {number}: not an instance of the sememe data set; copy it again") from error
    target.text, target.lemma, target.id, target.line = word, word, f"{word}.{number}", number
    return Sentence(tokens, target.id, target.id, str(path)), target, sememes


def definition(hownet: Inventory, word: str, sememes: set[str]) -> tuple[int | None, str]:
    """The glossary's sense for a set of sememes from a newer HowNet, which gives only their Chinese names."""
    defined = {sense: {name.rpartition("|")[2] for name in hownet.layers(sense)} for sense in hownet.candidates(word)}
    if exact := [sense for sense, names in defined.items() if names == sememes]:
        return exact[0], EXACT
    most = max((len(names & sememes) for names in defined.values()), default=0)
    best = [sense for sense, names in defined.items() if len(names & sememes) == most]
    return (best[0], PARTIAL) if most and len(best) == 1 else (None, UNMAPPED)


def _letters(sentence: Sentence) -> str:
    return "".join(character for token in sentence.tokens for character in token.text if character.isalnum())


def _find_parse(sentence: Sentence, trees: dict[str, Sentence]) -> Sentence | None:
    """The parser changed some punctuation and mangled rare characters."""
    letters = _letters(sentence)
    if letters in trees:
        return trees[letters]
    near = [text for text in trees if text[:4] == letters[:4] or text[-4:] == letters[-4:]]
    return next((trees[text] for text in difflib.get_close_matches(letters, near, 1, 0.8)), None)


def project_tree(parse: Sentence, sentence: Sentence) -> None:
    """Give `sentence` the tree of a parse that cut its text into other words.

    A word stands for the highest parsed word that it overlaps. Of several words inside one, the last is the head.
    """
    texts = ["".join(token.text for token in each.tokens) for each in (parse, sentence)]
    parsed_at, word_at = ([n for n, token in enumerate(each.tokens) for _ in token.text] for each in (parse, sentence))
    blocks = difflib.SequenceMatcher(None, *texts, autojunk=False).get_matching_blocks()
    overlaps = [(parsed_at[a + step], word_at[b + step]) for a, b, size in blocks for step in range(size)]
    last_word = dict(overlaps)

    def path_up(parsed: int) -> list[int]:
        path = [parsed]
        while (head := parse.tokens[path[-1]].head) not in (None, ROOT):
            path.append(head)
        return path

    for token in sentence.tokens:
        token.head = ROOT
    for path, word in sorted(((path_up(parsed), word) for parsed, word in overlaps), key=lambda item: -len(item[0])):
        above = (last_word[parsed] for parsed in path if last_word.get(parsed, word) != word)
        sentence.tokens[word].head = next(above, ROOT)
        sentence.tokens[word].relation = parse.tokens[path[0]].relation

"""List the senses that need example sentences, as sheets for a writer. Needs `pip install wordfreq`.

Words are chosen by their frequency in today's English alone. A sense to write for has a number; the word's other
senses are listed for contrast.
"""

import argparse
import json
import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from wordfreq import get_frequency_dict, word_frequency

from torchwsd.inventory import load_inventory
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text import example_sentences

WORDS, NAMES, MULTIWORDS = 6000, 1800, 700
ENOUGH_EXAMPLES = 3
COMMONEST_SENSES = 3
SENSES_A_SHEET = 400
COMMONEST_FORMS = 80_000
THINGS = {f"noun.{kind}" for kind in ("animal", "artifact", "body", "food", "object", "plant", "substance")}

# A lemma, and those of its senses that need sentences.
Need = tuple[str, list[int]]


def by_frequency(wordnet: WordNet) -> list[str]:
    """One-word lemmas, the commonest first. A form's frequency is shared among the lemmas that it may stand for."""
    frequencies: Counter[str] = Counter()
    for form, frequency in Counter(get_frequency_dict("en")).most_common(COMMONEST_FORMS):
        lemmas = sorted({wordnet.lemma(sense) for sense in wordnet.senses_of_form(form)})
        weights = [1 + sum(map(wordnet.count, wordnet.candidates(lemma))) for lemma in lemmas]
        for lemma, weight in zip(lemmas, weights, strict=True):
            frequencies[lemma] += frequency * weight / sum(weights)
    return [lemma for lemma, _ in frequencies.most_common() if lemma.isalpha() and len(lemma) > 1]


def unlike_nouns(wordnet: WordNet, lemma: str) -> list[int]:
    """The noun's senses, if one is a thing and another of a different kind. Readers notice a mistake among these."""
    senses = [sense for sense in wordnet.candidates(lemma, "NOUN") if wordnet.written_form(sense).islower()]
    kinds = set(map(wordnet.supersense, senses))
    return senses if len(kinds) > 1 and kinds & THINGS else []


def needs(wordnet: WordNet) -> dict[str, list[Need]]:
    labels = Counter(sentence.tokens[0].senses[0] for sentence in example_sentences(wordnet))
    words, frequent, names = [], [], []
    for lemma in by_frequency(wordnet):
        senses = wordnet.candidates(lemma)
        common = [sense for sense in senses if wordnet.written_form(sense).islower()]
        if len(senses) > 1 and common and len(lemma) > 2:
            scarce = [s for s in common if wordnet.count(s) + labels[wordnet.sense_id(s)] < ENOUGH_EXAMPLES]
            words.append((lemma, scarce))
            # Were only rare senses written for, a model could learn that this style of sentence means a rare sense.
            seen = [sense for sense in common if sense not in scarce and wordnet.count(sense) >= 2]
            frequent.append((lemma, sorted(seen, key=wordnet.count)[::-1][:COMMONEST_SENSES] if scarce else []))
        if named := [sense for sense in senses if sense not in common and wordnet.pos(sense) == "NOUN"]:
            names.append((lemma, named))
    # Multiwords of common words are those that text spells by chance.
    verbs = [lemma for lemma, pos in wordnet.entries() if pos in ("VERB", "ADV") and lemma.count("_") == 1]
    verbs.sort(key=lambda lemma: -sum(math.log(word_frequency(word, "en") + 1e-9) for word in lemma.split("_")))
    multiwords = [(lemma, list(wordnet.candidates(lemma))) for lemma in list(dict.fromkeys(verbs))[:MULTIWORDS]]
    return {
        "words": words[:WORDS],
        "frequent": frequent[:WORDS],
        "things": [(lemma, unlike_nouns(wordnet, lemma)) for lemma, _ in words[:WORDS]],
        "names": names[:NAMES],
        "multiwords": multiwords,
    }


def lines(wordnet: WordNet, need: Need, with_others: bool) -> Iterator[str]:
    lemma, wanted = need
    yield f"# {lemma}"
    parts = {wordnet.pos(sense) for sense in wanted}
    for sense in wordnet.candidates(lemma):
        pos, gloss = wordnet.pos(sense).lower(), wordnet.gloss(sense)
        if sense in wanted:
            synonyms = ", ".join(map(wordnet.written_form, wordnet.synonyms(sense)[:3]))
            example = "".join(f' "{example}"' for example in wordnet.examples(sense)[:1])
            yield f"{sense} {pos} ({synonyms}) {gloss[:130]}{example[:70]}"
        elif with_others and wordnet.pos(sense) in parts:
            yield f"- {pos} {gloss[:55]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the folder for the sheets")
    output, wordnet = parser.parse_args().output, load_inventory("wordnet")
    assert isinstance(wordnet, WordNet)
    output.mkdir(parents=True, exist_ok=True)
    chosen = needs(wordnet)
    for kind, entries in chosen.items():
        sheets: dict[int, list[str]] = {}
        senses = 0
        for need in entries:
            if need[1]:
                sheets.setdefault(senses // SENSES_A_SHEET, []).extend(lines(wordnet, need, kind != "frequent"))
                senses += len(need[1])
        for number, sheet in sheets.items():
            (output / f"{kind}{number:02}.txt").write_text("\n".join(sheet) + "\n", encoding="utf-8")
        print(f"{kind}: {len(entries):,} lemmas, {senses:,} senses, {len(sheets)} sheets")
    (output / "words.json").write_text(json.dumps([lemma for lemma, _ in chosen["words"]]), encoding="utf-8")


if __name__ == "__main__":
    main()

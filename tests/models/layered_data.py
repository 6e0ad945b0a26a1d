"""An invented HowNet and Cilin, and sentences labelled with them."""

from torchwsd.corpus import Sentence, Token, read_corpus

FLOWER, SPEND = "flower|花草", "spend|花费"
WHEEL, LEAF = "part|部件,%vehicle|车", "part|部件,%plant|植物"
GLOSSARY = {
    "花": [FLOWER, SPEND],
    "片": [WHEEL, LEAF, "film|影片"],
    "兰": [SPEND, FLOWER],
    "苞": [SPEND, "tree|树"],
    "浇": ["water|浇灌"],
    "灌": ["water|浇灌"],
    "淋": ["rain|淋洒"],
    "乱": ["rash|莽"],
    "车": ["vehicle|车"],
    "树": ["tree|树"],
    "看": ["look|看"],
}
SEMEMES = "0 wet|弄湿 0\n1 water|浇灌 0\n2 rain|淋洒 0\n3 plant|植物 3\n4 flower|花草 3\n5 tree|树 3\n"
# The word before decides the sense.
PHRASES = [
    ("浇", "花", FLOWER),
    ("乱", "花", SPEND),
    ("车", "片", WHEEL),
    ("树", "片", LEAF),
    ("看", "片", "film|影片"),
]


def write_hownet(folder):
    folder.mkdir()
    lines = (f"{word}\tN\t{definition}\n" for word, definitions in GLOSSARY.items() for definition in definitions)
    (folder / "glossary.dat").write_text("".join(lines), encoding="utf-8")
    (folder / "WHOLE.DAT").write_text(SEMEMES, encoding="utf-8")
    return f"hownet:{folder}"


def write_cilin(path, classes):
    path.write_text("".join(f"{code}A01= {words}\n" for code, words in classes.items()), encoding="utf-8")
    return f"cilin:{path}"


def conllu(words, heads=None, senses=None):
    """One sentence; by default each word's head is the next."""
    heads = heads or [*range(2, len(words) + 1), 0]
    labels = [f"Sense={sense}" if sense else "_" for sense in senses or [None] * len(words)]
    rows = enumerate(zip(words, heads, labels, strict=True), 1)
    return "".join(f"{n}\t{word}\t_\t_\tx\t_\t{head}\tdep\t_\t{label}\n" for n, (word, head, label) in rows) + "\n"


def write_phrases(path):
    """Each phrase after an ambiguous word that has no label, in documents that processes can share."""
    sentences = [
        f"# newdoc\n{conllu([opening, '，', before, word], senses=[None, None, None, sense])}"
        for opening in "片花我你"
        for before, word, sense in PHRASES
    ]
    path.write_text("".join(sentences), encoding="utf-8")
    return path


def write_coded(path, *lines):
    path.write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return path


def last_words(tagger, corpus):
    """For each sentence, the probability of each sense of its last word, the chosen sense first."""
    sentences = read_corpus(corpus) if not isinstance(corpus, list) else corpus
    answers = (annotations[-1] for _, annotations in tagger.annotate(tagger.analyzer.analyze(sentences)))
    return [{option.sense: option.probability for option in (answer, *answer.alternatives)} for answer in answers]


def after(tagger, text):
    """`last_words` of one sentence, whose words are single characters."""
    return last_words(tagger, [Sentence([Token(word, tag="x") for word in text])])[0]

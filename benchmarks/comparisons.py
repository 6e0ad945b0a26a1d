"""The benchmarks. Each yields rows of the main table, and paragraphs to go below it."""

import math
from collections.abc import Iterator
from importlib.util import find_spec
from statistics import median

from benchmarks import scaling
from benchmarks.setting import Row, Setting, duration, table
from benchmarks.timing import Timing, command, contestant, medians
from torchwsd import resources
from torchwsd.errors import ResourceError, TorchWSDError
from torchwsd.models.modelfile import FALLBACK_MODEL

Results = Iterator[Row | str]

TEXT_TOKENS = 150_000
_MODEL_TOKENS = 10_000
_LARGE_SHARE = 10  # a large encoder, or an arithmetic that this processor only emulates, gets a tenth of the text
_SENTENCE = "The man saw me looking at the iron bars."
# The least that gives tags and trees: neither lemmas nor entities.
_LOAD_SPACY = "import sys, spacy; nlp = spacy.load(sys.argv[1], exclude=['ner', 'lemmatizer', 'attribute_ruler'])\n"
# What torchwsd does to its own copy of the pipeline.
_WITH_NUMPY = "import thinc.api as thinc; thinc.set_current_ops(thinc.NumpyOps(use_blis=False))\n"
_RUN_SPACY = "for _ in nlp.pipe(open(sys.argv[2], encoding='utf-8').read().split('\\n\\n'), batch_size=16): pass"


def _require(module: str) -> None:
    if not find_spec(module):
        raise ResourceError(f"{module} is not installed; run: pip install -r benchmarks/requirements.txt")


def crfsuite(setting: Setting) -> Results:
    _require("pycrfsuite")
    sample = setting.documents()[:3], max(2, round(100 * min(1, setting.scale))), setting.repeats
    timings = []
    for name in ("ours", "crfsuite"):
        with contestant(f"iterations.{name}", *sample) as task:
            run = task("train")()
        timings.append(run._replace(seconds=median(run.value["iterations"])))
    ours, theirs = timings
    against = f"python-crfsuite, {theirs.value['labels']:,} labels"
    yield Row(f"a CRF iteration on {sample[1]} sentences", ours, against, theirs, faster=True)


def chains(setting: Setting) -> Results:
    _require("torch_struct")
    sample = setting.documents()[:3], max(2, round(16 * min(1, setting.scale))), str(setting.scratch)
    with contestant("chains.ours", *sample) as ours, contestant("chains.peer", *sample) as theirs:
        shape = ours("save")().value
        theirs("save")()
        timings = medians(setting.repeats, ours("run"), theirs("run"))
        differences = ours("compare")().value
    if not max(differences) < 1e-3:
        raise TorchWSDError(f"the log-partitions and gradients differ from torch-struct's by {differences}")
    yield Row("log-partition and gradient on chains", timings[0], "torch-struct", timings[1], faster=True)
    yield (
        "The chains are {} sentences, padded to {} words and {} candidates. ".format(*shape)
        + "The log-partitions differ from torch-struct's by at most {:.0e}, and the gradients by {:.0e}.".format(
            *differences
        )
    )


def passes(setting: Setting) -> Results:
    files = setting.documents()
    with contestant("passes.tasks", files) as one:
        weights, entries, pairs = one("size")().value
        with contestant("passes.tasks", files, processes=2) as two:
            two("pass")()
            names = ("pass", "pass apart", "pass without data", "all-reduce", "broadcast")
            single, floor, double, apart, fixed, reduce, broadcast = medians(
                3 * setting.repeats, one("pass"), one("unavoidable"), *map(two, names)
            )
        update = one("update")().value
    if not math.isclose(single.value, double.value, rel_tol=1e-5):
        raise TorchWSDError(f"the loss is {single.value} on one process and {double.value} on two")
    yield Row(f"a gradient pass of the tree CRF, {len(files)} documents", single, "the unavoidable work", floor)
    yield Row("that pass on 2 processes", double, "1 process", single, faster=True)
    yield Row("its halves on 2 independent processes", apart, "1 process", single, faster=True)
    costs = scaling.Costs(single.seconds, fixed.seconds, reduce.seconds, broadcast.seconds, update)
    yield f"The tree CRF has {weights:,} weights, {entries:,} entries in its sparse matrix and {pairs:,} real pairs."
    yield scaling.report(costs)


def _tag(setting: Setting, tokens: int, *options: str) -> list[object]:
    return ["-m", "torchwsd", "tag", "--model", setting.model, "-i", setting.text(tokens)[0], *options]


def tagging(setting: Setting) -> Results:
    path, tokens = setting.text(TEXT_TOKENS)
    script, arguments = _LOAD_SPACY + _RUN_SPACY, (resources.spacy_pipeline("en_core_web_sm"), path)
    peers = command("-c", script, *arguments), command("-c", _WITH_NUMPY + script, *arguments)
    ours, theirs, tuned = medians(setting.repeats, command(*_tag(setting, TEXT_TOKENS)), *peers)
    setting.shared["tagging"] = ours
    yield Row(f"tagging {tokens:,} tokens, whole process", ours, "spaCy's tagger and parser", theirs)
    yield Row("the same", ours, "those switched to NumPy's BLAS, as in torchwsd", tuned)


def bundled(setting: Setting) -> Results:
    """Whole processes of each bundled model in each arithmetic, against spaCy and against the model with no encoder."""
    pipeline, rows = resources.spacy_pipeline("en_core_web_sm"), []
    plain = command("-m", "torchwsd", "tag", "--model", FALLBACK_MODEL, _SENTENCE)
    plain()
    for name in setting.bundled:
        with contestant("systems.kernels", name) as task:
            kernels = task("choose")().value
        for arithmetic in [each for each in kernels if each != "auto"] or ["auto"]:
            kernel, slowdowns = kernels.get(arithmetic, ("", 0))
            is_chosen = not kernels or kernel == kernels["auto"][0]
            if arithmetic not in setting.arithmetics and not (is_chosen and "auto" in setting.arithmetics):
                continue
            path, tokens = setting.text(TEXT_TOKENS // _LARGE_SHARE**slowdowns)
            tag = ["-m", "torchwsd", "tag", "--model", name, *(["--arithmetic", arithmetic] if kernels else [])]
            peer = command("-c", _LOAD_SPACY + _RUN_SPACY, pipeline, path)
            ours, theirs = medians(setting.repeats, command(*tag, "-i", path), peer)
            first, least = medians(2 * setting.repeats - 1, command(*tag, _SENTENCE), plain)
            label = f"{kernel} (`auto`)" if kernels and is_chosen else kernel
            whole = [duration(ours.seconds), f"{ours.seconds / theirs.seconds:.2f}", f"{ours.megabytes:,.0f} MB"]
            start = [duration(first.seconds), f"{first.seconds / least.seconds:.2f}"]
            rows.append([name, label, f"{tokens:,}", *whole, *start])
    header = ["model", "arithmetic", "tokens", "raw text", "times spaCy's", "peak memory", "first answer"]
    yield table([*header, f"times {FALLBACK_MODEL}'s"], rows)


def _usual_tagging(setting: Setting) -> Timing:
    return setting.shared.get("tagging") or medians(setting.repeats, command(*_tag(setting, TEXT_TOKENS)))[0]


def workers(setting: Setting) -> Results:
    [two] = medians(setting.repeats, command(*_tag(setting, TEXT_TOKENS, "--workers=2")))
    yield Row("that tagging with `--workers 2`", two, "1 process", _usual_tagging(setting), faster=True)


def start(setting: Setting) -> Results:
    load = command("-c", "import torch; " + _LOAD_SPACY, resources.spacy_pipeline("en_core_web_sm"))
    answer = command("-m", "torchwsd", "tag", "--model", setting.model, _SENTENCE)
    answer()
    ours, theirs, usage = medians(2 * setting.repeats - 1, answer, load, command("-m", "torchwsd", "--help"))
    setting.shared["start"] = ours
    yield Row("the first answer, warm cache", ours, "importing torch and spaCy, loading the pipeline", theirs)
    imports = command("-X", "importtime", "-m", "torchwsd", "--help")().value
    heavy = {line.rpartition("|")[2].strip() for line in imports.splitlines()} & {"torch", "spacy"}
    yield f"`--help` takes {duration(usage.seconds)} and imports {' and '.join(heavy) or 'neither torch nor spaCy'}."


def text_growth(setting: Setting) -> Results:
    large, [small] = _usual_tagging(setting), medians(setting.repeats, command(*_tag(setting, TEXT_TOKENS // 10)))
    yield Row("tagging ten times the text", large, f"{setting.text(TEXT_TOKENS // 10)[1]:,} tokens", small)
    note = f"Ten times the text takes {large.megabytes / small.megabytes:.2f} times the memory"
    if (first := setting.shared.get("start")) and small.seconds > first.seconds:
        net = (large.seconds - first.seconds) / (small.seconds - first.seconds)
        note += f" and, less the time to the first answer, {net:.1f} times the time"
    yield note + "."


def corpus_growth(setting: Setting) -> Results:
    tenth = setting.documents(0.1)
    train = ["-m", "torchwsd", "train", "--method=tcrf", "-o", setting.scratch / "model", "--train"]
    with contestant("passes.analysed", setting.documents()) as task:
        task("warm the cache")()
    large, small = medians(setting.repeats, command(*train, *setting.documents()), command(*train, *tenth))
    yield Row("training `tcrf` on ten times the corpus, whole process", large, f"{len(tenth)} documents", small)


def models(setting: Setting) -> Results:
    from benchmarks.plot import draw

    (path, tokens), test = setting.text(_MODEL_TOKENS), str(setting.path("en/unified/ALL"))
    systems = {"NLTK's Lesk": ("systems.lesk",), "first-sense": ("systems.first_sense", setting.documents()[0])}
    systems |= {name: ("systems.model", name) for name in (*setting.bundled, *setting.other_models)}
    figures = {}
    for name, call in systems.items():
        with contestant(*call, str(path), test, threads=2) as task:
            task("load")()
            [timing] = medians(setting.repeats, task("tag"))
            label = name.rpartition("/")[2].removesuffix(".safetensors")
            figures[label] = task("score")().value, tokens / timing.seconds, timing.megabytes
    rows = [[name, f"{f1:.1f}", f"{speed:,.0f}", f"{memory:,.0f} MB"] for name, (f1, speed, memory) in figures.items()]
    yield table(["system", "F1 on ALL", "tokens/s from raw text", "peak memory"], rows)
    draw(figures, setting.plot)


BENCHMARKS = {
    benchmark.__name__.replace("_", "-"): benchmark
    for benchmark in (crfsuite, chains, passes, bundled, tagging, workers, start, text_growth, corpus_growth, models)
}

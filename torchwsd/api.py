"""Loading, training and evaluating: what the commands of those names do."""

import os
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any

from torchwsd.annotation import Annotation
from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.errors import DataError, OutputError, UsageError
from torchwsd.evaluation import Instance, Report, dataset_of, score
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.models import make_settings
from torchwsd.models.modelfile import describe, load_model
from torchwsd.tagger import Tagger
from torchwsd.text import Analyzer

# One path, or any mix of paths and sentences.
Data = PathLike | Iterable[PathLike | Sentence]

_ANALYSED_AT_ONCE = 20_000  # sentences


def load(model: PathLike | None = None, *, inventory: PathLike | None = None, device: str | None = None) -> Tagger:
    """A tagger from a bundled model's name or a model file.

    Args:
        model: by default en-neural, or en-tcrf with a notice where the encoder cannot be had.
        inventory: a glossary for a neural model, as in "terms.csv"; or where the model's dictionary is now, if it
            has moved, as in "hownet:DIR".
        device: where a neural model runs, such as "cuda". Other methods run on the CPU, and say so.
    """
    module, metadata = load_model(model, inventory, device)
    return Tagger(module, Analyzer(module.inventory, metadata["pipeline"]["name"], module.chooses_readings), metadata)


def train(
    method: str,
    train: Data,
    output: PathLike | None = None,
    *,
    dev: Data | None = None,
    inventory: PathLike = "wordnet",
    max_iter: int | None = None,
    pipeline: str | None = None,
    keys: PathLike | None = None,
    encoding: str | None = None,
    resume: bool = False,
    workers: int = 1,
    save_every: float = 120.0,
    **settings: Any,
) -> Tagger:
    """Train a model, write it to `output` if that is given, and return its tagger.

    Under torchrun, every process makes this call and they train together.

    Args:
        dev: held-out data, for stopping early and for calibrating the probabilities.
        inventory: "wordnet[:DIR]", "hownet:DIR", "cilin:FILE", "table:FILE" or "corpus".
        pipeline: the spaCy pipeline that analyses text for this model; by default chosen from the data.
        keys: a key file for `train`, where none lies beside it.
        resume: go on from `OUTPUT.state`, which is saved every `save_every` seconds and on Ctrl-C.
        workers: the number of processes to start with torchrun.
        settings: the method's own, such as `l2=3`.
    """
    from torchwsd.parallel.world import World, in_world
    from torchwsd.training.trainer import Trainer

    chosen = make_settings(method, settings)
    if max_iter is not None and hasattr(chosen, "max_iter"):
        chosen = make_settings(method, {**settings, "max_iter": max_iter})
    elif max_iter is not None:
        notice(f"{method} is trained without iterations, so max_iter has no effect")
    train_items, dev_items = _items(train), None if dev is None else _items(dev)
    if output is not None:
        _check_output(Path(output), [*train_items, *(dev_items or ()), keys])
    elif resume:
        raise UsageError("resuming needs the output path, beside which the state was saved")
    if workers < 1:
        raise UsageError(f"workers must be 1 or more, not {workers}")
    if workers > 1 and in_world():
        notice("torchrun has started the processes, so workers has no effect")
    elif workers > 1:
        from torchwsd.parallel.launch import trained_by_workers

        call = {name: getattr(chosen, name) for name in (*settings, "max_iter") if hasattr(chosen, name)}
        call |= {"method": method, "train": train_items, "dev": dev_items, "output": output, "keys": keys}
        call |= {"inventory": str(inventory), "pipeline": pipeline and str(pipeline), "encoding": encoding}
        with trained_by_workers(workers, {**call, "resume": resume, "save_every": save_every}) as path:
            return load(path, device=getattr(chosen, "device", None))

    world = World()
    with world.watching():
        model, analyzer, record, state = Trainer(method, chosen, inventory, pipeline, encoding, world).run(
            _sentences(train_items, keys, encoding),
            None if dev_items is None else _sentences(dev_items, None, encoding),
            output,
            resume,
            save_every,
            calibrate="temperature" not in settings,
        )
        record = {"data": _names(train_items), "dev": _names(dev_items or []), **record}
        tagger = Tagger(model, analyzer, describe(model, analyzer.identity(), record))
        if dev_items is not None:
            tagger.metadata["scores"]["dev"] = round(evaluate(dev_items, tagger, encoding=encoding).overall.f1, 2)
        with world.together():
            if output is not None and state and world.rank == 0:
                tagger.save(output)
                state.remove()
    return tagger


def evaluate(
    data: Data, model: PathLike | Tagger | None = None, *, keys: PathLike | None = None, encoding: str | None = None
) -> Report:
    """Score a model on labelled data, overall, by data set and by part of speech."""
    tagger = model if isinstance(model, Tagger) else load(model)
    report = score(instance for instance, _, _ in answers(data, tagger, keys=keys, encoding=encoding))
    if not report.overall.total:
        raise DataError("the data has no labelled word to score; name its key file (--keys)")
    return report


def answers(
    data: Data, tagger: Tagger, *, keys: PathLike | None = None, encoding: str | None = None
) -> Iterator[tuple[Instance, Token, Annotation | None]]:
    """Each labelled word of the data with the tagger's answer, for scores that `evaluate` does not give."""
    inventory = tagger.inventory
    seen: dict[tuple[str, str], tuple[str, tuple[str, ...]]] = {}
    lacking, example = 0, ""
    sentences = _sentences(_items(data), keys, encoding)
    batches = iter(lambda: tagger.analyzer.analyze(islice(sentences, _ANALYSED_AT_ONCE)), [])
    for sentence, annotations in tagger.annotate(chain.from_iterable(batches), top_k=1):
        for token, annotation in zip(sentence.tokens, annotations, strict=True):
            if not token.senses:
                continue
            dataset = dataset_of(token.id, sentence.source)
            # A folder may hold a data set both alone and as part of ALL.
            first_source, first_senses = seen.setdefault((dataset, token.id), (sentence.source, token.senses))
            if first_source != sentence.source and first_senses == token.senses and token.id.startswith(dataset):
                continue
            if not token.gold:
                lacking += 1
                place = f" ({sentence.source}, line {token.line})" if sentence.source else ""
                example = example or f"{token.senses[0]!r} for {token.lemma or token.text!r}{place}"
            # A corpus may spell a sense otherwise than the inventory does.
            gold = tuple(dict.fromkeys([*token.senses, *map(inventory.sense_id, token.gold)]))
            given = (annotation.sense,) if annotation else ()
            yield Instance(token.id, gold, given, dataset, token.pos), token, annotation
    if lacking:
        notice(f"labels that the inventory lacks for their word count as wrong: {lacking:,}, such as {example}")


def _items(data: Data) -> list[PathLike | Sentence]:
    items: list[PathLike | Sentence] = [data] if isinstance(data, str | os.PathLike) else list(data)
    if not all(isinstance(item, str | os.PathLike | Sentence) for item in items):
        raise UsageError("data must be paths of files or folders, or torchwsd.corpus.Sentence objects")
    return items


def _paths(items: Iterable[object]) -> list[PathLike]:
    return [item for item in items if isinstance(item, str | os.PathLike)]


def _sentences(items: list[PathLike | Sentence], keys: PathLike | None, encoding: str | None) -> Iterator[Sentence]:
    paths, given = _paths(items), [item for item in items if isinstance(item, Sentence)]
    return chain(read_corpus(paths, encoding=encoding, keys=keys) if paths else (), given)


def _names(items: list[PathLike | Sentence]) -> list[str]:
    """File names without their folders, which would tell a model's users about its maker's machine."""
    names = [Path(os.path.abspath(item)).name for item in _paths(items)]
    return names + (["sentences in memory"] if len(names) < len(items) else [])


def _check_output(output: Path, inputs: Iterable[object]) -> None:
    """Refuse now what would otherwise fail, or destroy the data, after the training."""
    if output.is_dir():
        raise OutputError(f"{output} is a folder; name a file, such as {output / 'model.safetensors'}")
    if output.exists() and any(os.path.exists(path) and output.samefile(path) for path in _paths(inputs)):
        raise OutputError(f"{output} is part of the data; write the model to another file")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise OutputError(f"cannot write {output}, since {folder} is not a writable folder; pick another path")

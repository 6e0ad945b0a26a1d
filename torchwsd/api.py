"""Loading, training and evaluating: what the commands of those names do."""

from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from torchwsd.annotation import Annotation
from torchwsd.corpus import Token
from torchwsd.corpus.dataset import Data, Dataset
from torchwsd.errors import DataError, UsageError
from torchwsd.evaluation import Instance, Report, dataset_of, score
from torchwsd.inventory.specs import InventoryLike
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.models import Model
from torchwsd.models.modelfile import load_model
from torchwsd.tagger import Tagger
from torchwsd.text import Analyzer

if TYPE_CHECKING:
    from torch.distributed import ProcessGroup

    from torchwsd.parallel.world import World
    from torchwsd.training import TrainingConfig

_ANALYSED_AT_ONCE = 20_000  # sentences


def load(
    model: PathLike | None = None,
    *,
    inventory: InventoryLike | None = None,
    device: str | None = None,
    arithmetic: str | None = None,
    encoding: str | None = None,
) -> Tagger:
    """A tagger from a bundled model's name or a model file.

    Args:
        model: by default en-neural, or en-tcrf with a notice where the encoder cannot be had.
        inventory: a glossary for a neural model, as in "terms.csv"; or where the model's dictionary is now, if it
            has moved, as in "hownet:DIR"; or that dictionary itself.
        device: where a neural model runs, such as "cuda". Other methods run on the CPU, and say so.
        arithmetic: of a neural model's encoder: "auto", "float32", "bfloat16" or "int8".
        encoding: of the inventory's file, where it cannot be recognised.
    """
    module, metadata = load_model(model, inventory, device, arithmetic, encoding)
    return Tagger(module, Analyzer(module.inventory, metadata["pipeline"]["name"], module.chooses_readings), metadata)


def train(
    method: str | type[Model],
    train: Data,
    output: PathLike | None = None,
    *,
    dev: Data | None = None,
    inventory: InventoryLike = "wordnet",
    max_iter: int | None = None,
    pipeline: str | None = None,
    keys: PathLike | None = None,
    encoding: str | None = None,
    resume: bool = False,
    workers: int = 1,
    save_every: float = 120.0,
    process_group: "ProcessGroup | None" = None,
    **settings: Any,
) -> Tagger:
    """Train a model, write it to `output` if that is given, and return its tagger.

    Under torchrun, every process makes this call and they train together. A default process group that
    the program has made is left alone.

    Args:
        method: a name, or a subclass of `torchwsd.models.Model`.
        dev: held-out data, for stopping early and for calibrating the probabilities.
        inventory: "wordnet[:DIR]", "hownet:DIR", "cilin:FILE", "table:FILE", "corpus", a table's path, a
            registered kind, or an `Inventory`.
        pipeline: the spaCy pipeline that analyses text for this model; by default chosen from the data.
        keys: a key file for `train`, where none lies beside it.
        resume: go on from `OUTPUT.state`, which is saved every `save_every` seconds and on Ctrl-C or SIGTERM.
        workers: the number of processes to start with torchrun.
        process_group: a group of the program's own whose processes all make this call, to train together.
        settings: the method's own, such as `l2=3`.
    """
    from torchwsd.parallel.launch import launched
    from torchwsd.parallel.world import has_foreign_group, started_by_torchrun, visiting
    from torchwsd.training import TrainingConfig

    if workers < 1:
        raise UsageError(f"workers must be 1 or more, not {workers}")
    config = TrainingConfig.of(
        method,
        train,
        output,
        dev=dev,
        inventory=inventory,
        max_iter=max_iter,
        pipeline=pipeline,
        keys=keys,
        encoding=encoding,
        resume=resume,
        save_every=save_every,
        **settings,
    )
    if workers > 1 and (process_group is not None or started_by_torchrun()):
        notice("the processes have been started already, so workers has no effect")
    elif workers > 1:
        with launched(workers, _train_as_worker, config.to_json(), resumable=output is not None) as folder:
            running = {name: getattr(config.settings, name, None) for name in ("device", "arithmetic")}
            return load(Path(output or folder / "model").absolute(), **running)
    if process_group is None and started_by_torchrun() and has_foreign_group():
        notice("this program has its own process group, so each call trains alone; to share, pass process_group=")
    with visiting(process_group) as world:
        return _train(config, world)


def _train(config: "TrainingConfig", world: "World") -> Tagger:
    from torchwsd.training import Trainer

    trainer = Trainer(config, world)
    tagger = Tagger(*trainer.fit())
    if config.dev is not None:
        tagger.metadata["scores"]["dev"] = round(evaluate(config.dev, tagger).overall.f1, 2)
    trainer.save(tagger.model, tagger.metadata)
    return tagger


def _train_as_worker(config: dict[str, Any], folder: Path) -> None:
    from torchwsd.parallel.world import visiting
    from torchwsd.training import TrainingConfig

    with visiting() as world:
        tagger = _train(TrainingConfig.from_json(config), world)
    if config["output"] is None and world.rank == 0:
        tagger.save(folder / "model")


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
    sentences = iter(Dataset(data, keys, encoding))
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

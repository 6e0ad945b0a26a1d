"""From labelled sentences to a trained model."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from itertools import chain
from typing import Any

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError
from torchwsd.inventory import load_inventory
from torchwsd.io.files import PathLike
from torchwsd.io.progress import notice
from torchwsd.models import Model, Settings, model_class
from torchwsd.parallel.sharding import CorpusSummary, Shard, balance, deal
from torchwsd.parallel.world import World
from torchwsd.text import Analyzer, choose_pipeline
from torchwsd.training.dev import DevSet
from torchwsd.training.loop import Loop
from torchwsd.training.state import StateFile

_LABELS_SHOWN = 5


@dataclass
class Trainer:
    """One training run. Every process of the world makes the same job and ends with the same model."""

    method: str
    settings: Settings
    inventory: PathLike
    pipeline: str | None
    encoding: str | None
    world: World

    def load(self, sentences: Iterable[Sentence]) -> tuple[Model, Analyzer, Shard, CorpusSummary]:
        """The untrained model, and this process's share of the data, analysed."""
        shard, summary = deal(sentences, self.world)
        if not summary.labelled:
            raise DataError("the training data has no labelled word; label some, or name their key file (--keys)")
        with self.world.together():
            inventory = load_inventory(self.inventory, summary.labels.elements(), self.encoding)
            model = model_class(self.method)(inventory, self.settings)
            analyzer = Analyzer(
                inventory, self.pipeline or choose_pipeline(inventory, summary.sample), model.chooses_readings
            )
            shard.sentences = model.analyze_training(analyzer, shard.sentences)
        self._check_labels(shard, summary.labelled)
        return model, analyzer, balance(shard, model.needs_trees), summary

    def run(
        self,
        sentences: Iterable[Sentence],
        dev: Iterable[Sentence] | None,
        output: PathLike | None,
        resume: bool,
        save_every: float,
        calibrate: bool,
    ) -> tuple[Model, Analyzer, dict[str, Any], StateFile | None]:
        """The trained model, its analyzer, a record of the run, and the state to remove once the model is safe."""
        state = None if output is None else StateFile(output, self.world, save_every, resume)
        # Read first, so that a mistake in the dev set shows before the long analysis.
        with self.world.together():
            dev_sentences = None if dev is None else list(dev)
        model, analyzer, shard, summary = self.load(sentences)
        model.build(shard.sentences, self.world.gather)
        dev_set = None
        if dev_sentences is not None:
            dev_sentences = analyzer.analyze(dev_sentences)
            if not any(token.gold for sentence in dev_sentences for token in sentence.tokens):
                raise DataError("the dev set has no label that the inventory knows; check its labels or its key file")
            dev_set = DevSet(model, dev_sentences)
        identity = {
            "method": self.method,
            "training data": summary.digest,
            "dev data": dev_set and dev_set.instances,
            "inventory": len(model.inventory),
            "pipeline": analyzer.identity()["name"],
            # These two may differ: a run can be extended, and moved.
            **{
                name: repr(value) for name, value in asdict(self.settings).items() if name not in ("max_iter", "device")
            },
        }
        if state:
            state.identity = identity
        history = Loop(model, shard, dev_set, state).run(resume)
        model.finish()
        model.eval()
        record = {"sentences": summary.sentences, "labelled": summary.labelled, "sha256": summary.digest}
        if dev_sentences is not None and calibrate:
            # Prepared anew, because `finish` may have renumbered the weights.
            model.settings.temperature = self.world.from_first(DevSet(model, dev_sentences).fit_temperature())
        return model, analyzer, {**record, "history": history}, state

    def _check_labels(self, shard: Shard, labelled: int) -> None:
        """Report the labels that the inventory lacks. Their words count as unlabelled."""
        lacking = [
            [position, f"{label!r} for {token.lemma!r} ({sentence.source or sentence.id}, line {token.line})"]
            for position, sentence in zip(shard.positions, shard.sentences, strict=True)
            for token in sentence.tokens
            if not token.gold
            for label in token.senses[:1]
        ]
        count = sum(self.world.exchange(len(lacking)))
        first = sorted(chain(*self.world.exchange(lacking[:_LABELS_SHOWN])), key=lambda item: item[0])[:_LABELS_SHOWN]
        shown = "; ".join(place for _, place in first) + ("; ..." if count > len(first) else "")
        if count == labelled:
            raise DataError(
                f"the inventory has none of the training labels, such as {shown}; name theirs with --inventory"
            )
        if count:
            notice(f"the inventory lacks {count:,} of {labelled:,} training labels, which are left out: {shown}")

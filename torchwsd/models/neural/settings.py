"""The options of the method `neural`."""

import os
import re
from dataclasses import KW_ONLY, dataclass

from torchwsd.errors import UsageError
from torchwsd.models.base import Settings
from torchwsd.models.neural.arithmetic import requested
from torchwsd.resources import DEFAULT_ENCODER

_SMALLEST_WINDOW = 8


@dataclass
class NeuralSettings(Settings):
    encoder: str = DEFAULT_ENCODER  # a Hugging Face id or a folder
    device: str = "cpu"
    trained_layers: int | None = None  # the encoder's top layers that training changes; None for 6, or 0 on few labels
    window: int = 128  # the most pieces that the encoder reads at once
    dimensions: int = 256  # of word and sense vectors; at most the encoder's width
    edges: bool = True
    edge_rank: int = 32
    rank_prior: float = 0.5  # tagging adds -rank_prior * log(rank) to each candidate
    count_prior: float = 0.0  # and count_prior * log(1 + the dictionary's count)
    topic_weight: float = 0.0  # of a sense's cosine with the document's earlier sentences, when tagging
    repeat_weight: float = 0.0  # from 0 to 1: how far a word is drawn to its earlier senses in the document
    training_prior: float = 0.5  # rank_prior in training
    uniform_sources: tuple[str, ...] = ("examples",)  # sentences picked to show a sense: they train without the prior
    unseen_count: float = 2.0  # a word's senses with a gloss but no label train as if labelled this often in all
    epochs: float = 4.0
    max_iter: int | None = None  # the number of steps, in place of `epochs`
    batch_size: int = 1024  # pieces in a step, over all processes
    encoder_rate: float = 1.5e-4  # the highest learning rates; they fall to 0 over the second half
    head_rate: float = 7e-4
    sense_rate: float = 0.05
    # A larger epsilon makes different numbers of processes agree more closely.
    adam_epsilon: float = 1e-9  # gradients well below it, such as rounding errors, move no weight
    masking: float = 0.06  # the share of pieces hidden in training
    dropout: float = 0.1  # of the encoder's output
    edge_dropout: float = 0.25  # the share of sentences that train without their edges
    snapshots: tuple[int, ...] = ()  # steps whose weights are averaged with the last; () for three in the second half
    kept_change: float = 0.8  # the share of the encoder's change that is kept; going back a little undoes overfitting
    seed: int = 0
    _: KW_ONLY
    arithmetic: str = "auto"  # or float32, bfloat16 or int8; like the device, it is chosen anew when a model is loaded
    start: str | None = None  # a bundled model or a file to go on from; it sets the encoder and the sizes
    start_share: float = 0.0  # how far all weights go back to those of `start` at the end, so as to forget less
    aligned_start: bool = False  # without `start`: whether a first reading of the labels sets the head; needs many
    teacher: str | None = None  # a bundled model or a file, whose probabilities for all words are learned too
    teacher_weight: float = 1.0  # of the divergence from those, beside the labels' loss
    change_rank: int = 0  # above 0, their matrices change by a product of this rank, which is stored as its factors
    # The next takes up to 6 * width bytes a piece in the cache's layers/, and works for BERT and MPNet only.
    cache_frozen: bool = False  # whether the other layers' output is kept on disk in training; it turns masking off
    counted_sources: tuple[str, ...] = ()  # corpora that favour other senses: their own counts are their prior
    source_weights: tuple[str, ...] = ()  # "examples:2" draws that source's sentences twice as readily
    readings: bool = False  # whether the model also chooses an English word's lemma, its multiword, and no sense
    reading_rate: float = 7e-4
    reading_temperature: float = 1.0  # of that choice, when tagging
    multiword_bias: float = 0.0  # tagging adds it to the score of each multiword that a common noun or verb heads
    compound_bias: float = 0.0  # this too, for a rare compound that is a kind of its last word, as "golf lesson" is
    retagging_bias: float = 0.0  # this to a common word's reading in another part of speech than its tag's
    no_sense_bias: float = 0.0  # and this to that of no sense, unless the word is tagged as a name
    bare_name_bias: float = 0.0  # this to the common senses of a word that stands as a name does: "we met Hope"

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require_above_zero("dimensions", "edge_rank", "epochs", "max_iter", "batch_size", "adam_epsilon")
        self.require_at_least_zero("trained_layers", "rank_prior", "training_prior", "unseen_count", "seed")
        self.require_at_least_zero(
            "encoder_rate", "head_rate", "sense_rate", "count_prior", "topic_weight", "kept_change"
        )
        for name in ("masking", "dropout", "edge_dropout", "repeat_weight", "start_share"):
            if not 0 <= getattr(self, name) < 1:
                raise UsageError(f"{name} must be from 0 to below 1, not {getattr(self, name)}")
        self.require_above_zero("reading_temperature")
        self.require_at_least_zero("change_rank", "reading_rate", "teacher_weight")
        requested(self.arithmetic)
        if self.cache_frozen:
            self.masking = 0.0
        self.weights_by_source()
        if self.start_share and not self.start:
            raise UsageError("start_share needs a model to start from")
        if self.aligned_start and self.start:
            raise UsageError("aligned_start makes a new head, and start takes an old one; give one of them")
        if self.readings and self.decoder == "viterbi":
            raise UsageError("readings are chosen by their probabilities; use decoder=marginal with them")
        if self.reads_documents and self.decoder == "viterbi":
            raise UsageError("topic_weight and repeat_weight revise each word alone; use decoder=marginal with them")
        if self.window < _SMALLEST_WINDOW:
            raise UsageError(f"window must be {_SMALLEST_WINDOW} or more, not {self.window}")
        # The model file must find a folder again from any working directory.
        if self.encoder != DEFAULT_ENCODER and os.path.isdir(folder := os.path.expanduser(self.encoder)):
            self.encoder = os.path.abspath(folder)

    @property
    def reads_documents(self) -> bool:
        return bool(self.topic_weight or self.repeat_weight)

    def weights_by_source(self) -> dict[str, float]:
        pairs = [item.rpartition(":") for item in self.source_weights]
        if not all(name and re.fullmatch(r"\d+\.?\d*", weight) for name, _, weight in pairs):
            raise UsageError(f"source_weights must be like examples:0.5, not {','.join(self.source_weights)}")
        return {name: float(weight) for name, _, weight in pairs}

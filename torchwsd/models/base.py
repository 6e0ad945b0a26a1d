"""What every method is: a module that turns analysed sentences into potentials on a lattice."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import torch
from torch import Tensor, nn

from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.features import allowed_candidates
from torchwsd.inventory import Inventory
from torchwsd.plugins import is_built_in
from torchwsd.structs import LatticeDistribution

if TYPE_CHECKING:
    from torchwsd.text import Analyzer

# Takes this process's 1-D tensor and returns those of all processes, joined in rank order.
Gather = Callable[[Tensor], Tensor]
# Takes the next sentences of a stream with their probabilities and topics, and returns new probabilities and `best`.
Rescorer = Callable[[Sequence[Sentence], list[float], list[list[float]]], tuple[list[float], list[int]]]
Reviser = Rescorer  # as the first release called it

DECODERS = ("marginal", "viterbi")
# Members of `Model`, with their names in the first release. Either name may be called or overridden.
_RENAMED = (("algorithm", "trainer"), ("select_candidates", "recast"), ("rescorer", "reviser"))


@dataclass
class Settings:
    """A method's options. Subclasses add fields with defaults: bool, int, float, str, tuple[str, ...], or None too."""

    decoder: str = "marginal"  # each word's most probable sense, or the most probable labelling ("viterbi")
    temperature: float = 1.0  # potentials are divided by it when tagging

    def __post_init__(self) -> None:
        self.require_choice("decoder", DECODERS)
        self.require_above_zero("temperature")

    def require_above_zero(self, *names: str) -> None:
        for name in names:
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise UsageError(f"{name} must be above 0, not {value}")

    def require_at_least_zero(self, *names: str) -> None:
        for name in names:
            if (value := getattr(self, name)) is not None and not 0 <= value < math.inf:
                raise UsageError(f"{name} must be 0 or more, not {value}")

    def require_choice(self, name: str, choices: Sequence[str]) -> None:
        if getattr(self, name) not in choices:
            raise UsageError(f"{name} cannot be {getattr(self, name)!r}; choose from {', '.join(choices)}")


@dataclass
class Prediction:
    """Answers for the N tokens of some sentences, in order. A token without senses has one pseudo candidate."""

    probabilities: Tensor  # [C], every token's candidates in turn
    best: Tensor  # [N], a position in the token's candidates
    offsets: Tensor  # [N + 1], where each token's candidates start
    topics: Tensor | None = None  # [sentences, any], for the model's `Rescorer`


class Model(nn.Module):
    """The base of all methods.

    Training calls `build`, runs the `algorithm` on each of `stages`, then calls `finish`.
    Loading calls `restore`. Tagging calls `predict` on `prepare`'s batch, and changes nothing in the model.

    The built-in methods can be deep-copied and pickled, and a `state_dict` loads into a new model of the same inventory
    and settings. A fitted `temperature` is a setting, not a tensor.
    """

    method: ClassVar[str]
    settings_type: ClassVar[type[Settings]] = Settings
    # Whether it can score a table's senses from their glosses alone. `restore` then finds that table as `inventory`.
    reads_glosses: ClassVar[bool] = False

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not hasattr(cls, "method") and not is_built_in(cls):
            cls.method = cls.__name__
        for names in _RENAMED:
            nearest = next(vars(each) for each in cls.__mro__ if any(name in vars(each) for name in names))
            if len(defined := [name for name in names if name in nearest]) == 1:
                for name in names:
                    setattr(cls, name, nearest[defined[0]])

    def __init__(self, inventory: Inventory, settings: Any = None) -> None:
        super().__init__()
        self.inventory = inventory
        self.settings: Any = settings or self.settings_type()

    @property
    def algorithm(self) -> str:
        """One of "counting" (`build` does it all), "lbfgs", "gis" and "minibatch"."""
        return "counting"

    @property
    def needs_trees(self) -> bool:
        return False

    @property
    def chooses_readings(self) -> bool:
        """Whether it takes tokens with `readings`. Other models are given each word's likeliest reading."""
        return False

    def analyze_training(self, analyzer: "Analyzer", sentences: Sequence[Sentence]) -> list[Sentence]:
        """The training sentences with their candidates and gold senses."""
        return analyzer.analyze(sentences)

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        """Count, index and size the parameters from this process's share of the training data, maybe empty.

        Through `gather`, every process ends with the model that one process would build from all the data.
        """

    def stages(self) -> Sequence["Model"]:
        """The parts that are optimised one after the other."""
        return [self]

    def finish(self) -> None:
        """Turn the trained model into the one that is stored, for instance by pruning."""

    def select_candidates(self, sentences: Sequence[Sentence]) -> Sequence[Sentence]:
        """The sentences with the candidates that this method chooses among. Tagging calls it before `prepare`."""
        return sentences

    def prepare(self, sentences: Sequence[Sentence]) -> Any:
        """All that `forward` needs of these sentences and that no parameter affects."""
        raise NotImplementedError

    def forward(self, batch: Any) -> LatticeDistribution:
        """The distribution over labellings. Its nodes are the batch's tokens, in order."""
        raise NotImplementedError

    def prepare_training(self, sentences: Sequence[Sentence]) -> Any:
        """Like `prepare`, for `loss`: by default that batch, and the candidates [C] that the labels allow."""
        sentences = self.select_candidates(sentences)
        return self.prepare(sentences), allowed_candidates(sentences)

    def loss(self, batch: Any) -> Tensor:
        """The negative log-likelihood, summed over the batch, without the penalty."""
        inputs, allowed = batch
        return -self(inputs).log_prob(allowed).double().sum()

    def penalty(self) -> Tensor:
        """The regulariser, which is added to the loss once."""
        return torch.zeros(())

    @torch.no_grad()
    def predict(self, batch: Any) -> Prediction:
        return self.decode(self(batch))

    def decode(self, distribution: LatticeDistribution) -> Prediction:
        distribution = distribution.tempered(self.settings.temperature)
        lattice, marginals = distribution.lattice, distribution.marginals
        best = distribution.argmax if self.settings.decoder == "viterbi" else lattice.best_candidates(marginals)
        return Prediction(marginals.cpu(), best.cpu(), lattice.offsets.cpu())

    def rescorer(self) -> Rescorer | None:
        """A fresh memory for one stream of sentences, if the method lets a document's earlier sentences count."""
        return None

    def export(self) -> dict[str, Tensor]:
        """The tensors to store. With the settings and the inventory they are the whole model."""
        return dict(self.state_dict())

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        """Take back what `export` gave, in place of `build` and training. Override it if `build` sizes a tensor."""
        if missing := self.load_state_dict(tensors, strict=False).missing_keys:
            raise KeyError(missing[0])

    trainer, recast, reviser = algorithm, select_candidates, rescorer

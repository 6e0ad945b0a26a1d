"""The optimisers of the neural model's networks."""

import torch

from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.head import Head
from torchwsd.models.neural.readings import ReadingScorer
from torchwsd.models.neural.senses import LearnedSenses
from torchwsd.models.neural.settings import NeuralSettings

_WEIGHT_DECAY = 0.02
_FEATURE_RATE = 8  # times reading_rate: few words have each feature of a reading


def make_optimizers(
    settings: NeuralSettings, encoder: Encoder, head: Head, readings: ReadingScorer | None, senses: LearnedSenses
) -> list[torch.optim.Optimizer]:
    groups = [
        {"params": [*head.parameters(), *senses.parameters(recurse=False)], "lr": settings.head_rate},
        {"params": [p for p in encoder.parameters() if p.requires_grad], "lr": settings.encoder_rate},
    ]
    if readings:
        groups.append({"params": [*readings.word.parameters(), readings.meaning.weight], "lr": settings.reading_rate})
        groups.append({"params": [readings.table.weight], "lr": _FEATURE_RATE * settings.reading_rate})
    return [
        torch.optim.AdamW(groups, betas=(0.9, 0.99), eps=settings.adam_epsilon, weight_decay=_WEIGHT_DECAY, fused=True),
        # Adagrad touches only the rows in the batch, and takes large steps for senses that are rarely seen.
        torch.optim.Adagrad(
            senses.shared.parameters(), settings.sense_rate, initial_accumulator_value=1e-3 / settings.batch_size**2
        ),
    ]

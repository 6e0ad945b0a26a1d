"""Notices and progress bars. Both go to stderr, and only from the first process of a job."""

import logging
import os
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm

from torchwsd.io.escaping import escaped

logger = logging.getLogger("torchwsd")


def _is_first_process() -> bool:
    return os.environ.get("RANK", "0") == "0"


def notice(message: str) -> None:
    """Tell the user something. Raising the level of the `torchwsd` logger silences it."""
    if _is_first_process():
        logger.warning(escaped(message))


def progress(items: Iterable[Any] | None, description: str, **options: Any) -> tqdm:
    """A tqdm bar that shows on a terminal once the work has taken a second."""
    hidden = None if _is_first_process() and logger.isEnabledFor(logging.WARNING) else True
    return tqdm(items, desc=description, disable=hidden, leave=False, **{"delay": 1, **options})

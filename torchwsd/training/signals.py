"""Holding back Ctrl-C and SIGTERM while a step ends and is saved."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deferred_signals(wanted: bool) -> Iterator[dict[int, float]]:
    """Yield the signals that have come so far, with their times. On leaving, each goes to the program's own handler.

    A second Ctrl-C does not wait. A signal that the program ignores, or handles outside Python, is left alone.
    """
    received: dict[int, float] = {}

    def note(number: int, _: object) -> None:
        first = received.setdefault(number, time.monotonic())
        # One key press can arrive twice, from the terminal and through a wrapper.
        if number == signal.SIGINT and time.monotonic() - first > 1:
            raise KeyboardInterrupt

    usable = wanted and threading.current_thread() is threading.main_thread()
    previous = {
        number: signal.signal(number, note)
        for number in (signal.SIGTERM, signal.SIGINT)
        if usable and signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    try:
        yield received
    except Exception:
        received.pop(signal.SIGINT, None)  # the error stops the program too, and says more
        raise
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
        for number in previous:
            if number in received:
                signal.raise_signal(number)

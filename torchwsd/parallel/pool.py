"""Processes that each read one shared file and answer requests, in order and only a few requests ahead."""

import subprocess
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import SimpleQueue
from tempfile import TemporaryDirectory
from typing import Any

from torchwsd.errors import TorchWSDError
from torchwsd.parallel.processes import OWN_SESSION, child_environment, decode, describe_exit, encode, rebuild_error

_REQUESTS_PER_WORKER = 2  # one at work and one waiting


class _Worker:
    def __init__(self, module: str, arguments: list[str], workers: int) -> None:
        # In a session of its own, so that Ctrl-C reaches the caller alone. It ends when its stdin does.
        self._process = subprocess.Popen(
            [sys.executable, "-m", module, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=child_environment(workers),
            **OWN_SESSION,
        )

    def ask(self, request: bytes) -> bytes:
        assert self._process.stdin and self._process.stdout
        with suppress(BrokenPipeError):
            self._process.stdin.write(request)
            self._process.stdin.flush()
        reply = self._process.stdout.readline()
        if not reply.endswith(b"\n"):
            raise TorchWSDError(f"a tagging process {describe_exit(self._process.wait())}; try fewer workers")
        return reply

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with suppress(BrokenPipeError), self._process:
            self.kill()


def replies(
    requests: Iterable[Any], module: str, write_file: Callable[[Path], None], argument: str, workers: int
) -> Generator[Any, None, None]:
    """What `python -m module FILE argument`, which calls `answer.serve`, makes of each request.

    The workers end when this iterator does, or is dropped.
    """
    with ExitStack() as stack:
        file = Path(stack.enter_context(TemporaryDirectory(prefix="torchwsd-")), "shared")
        write_file(file)
        started: list[_Worker] = []
        idle: SimpleQueue[_Worker] = SimpleQueue()
        threads = ThreadPoolExecutor(workers)
        stack.callback(_stop, started, threads)

        def ask(request: bytes) -> bytes:
            worker = idle.get()
            try:
                return worker.ask(request)
            finally:
                idle.put(worker)

        pending: deque[Future[bytes]] = deque()
        remaining = iter(requests)
        while True:
            try:
                request = encode(next(remaining))
            except Exception as ending:
                # What came before a fault in the input is still delivered, as it is without workers.
                yield from map(_result, pending)
                if isinstance(ending, StopIteration):
                    return
                raise
            if len(started) < workers:
                started.append(_Worker(module, [str(file), argument], workers))
                idle.put(started[-1])
            pending.append(threads.submit(ask, request))
            while pending and (len(pending) > _REQUESTS_PER_WORKER * workers or pending[0].done()):
                yield _result(pending.popleft())


def _result(future: Future[bytes]) -> Any:
    reply = decode(future.result())
    if "error" in reply:
        raise rebuild_error(reply["error"])
    return reply["result"]


def _stop(workers: list[_Worker], threads: ThreadPoolExecutor) -> None:
    for worker in workers:
        worker.kill()
    threads.shutdown(cancel_futures=True)
    for worker in workers:
        worker.close()

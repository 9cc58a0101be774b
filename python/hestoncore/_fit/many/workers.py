"""Running tasks so that one's failure, or a worker's death, costs no other."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait
from typing import Any, TypeVar

from hestoncore._base.errors import InputError
from hestoncore._base.lazy import imported

Key = TypeVar("Key")

#: The most tasks that wait on a caller's executor at once, which bounds memory.
_MOST_PENDING = 1024
_WATCH_SECONDS = 0.5


def may_start_processes() -> bool:
    """Say no inside a daemonic process, such as a worker of Celery, Dask or `multiprocessing`."""
    return not imported("multiprocessing").current_process().daemon


def outcomes(
    tasks: Iterable[tuple[Key, Callable[[], Any]]], executor: Any, workers: int
) -> Generator[tuple[Key, Any], None, None]:
    """Yield each task's key as it ends, with its result or the exception that it raised."""
    if executor is None and workers > 1:
        yield from _on_processes(iter(tasks), workers)
    elif executor is None:
        for key, task in tasks:
            try:
                result = task()
            except Exception as error:
                result = error
            yield key, result
    else:
        if hasattr(executor, "get_executor"):
            executor = executor.get_executor(pure=False)
        if not hasattr(executor, "submit"):
            raise InputError(f"executor must have a submit method, but is {executor!r}")
        yield from ((key, result) for (key, _), result in _on(executor, tasks, _MOST_PENDING))


def _on(
    executor: Executor, tasks: Iterable[tuple[Key, Callable[[], Any]]], most: int
) -> Iterator[tuple[tuple[Key, Callable[[], Any]], Any]]:
    pending: dict[Future[Any], tuple[Key, Callable[[], Any]]] = {}

    def collect(down_to: int) -> Iterator[tuple[tuple[Key, Callable[[], Any]], Any]]:
        while len(pending) > down_to:
            for future in wait(pending, return_when=FIRST_COMPLETED).done:
                try:
                    result = future.result()
                except Exception as error:
                    result = error
                yield pending.pop(future), result

    try:
        for task in tasks:
            try:
                pending[executor.submit(task[1])] = task
            except BrokenExecutor as error:
                yield task, error
            yield from collect(most)
        yield from collect(0)
    finally:
        for future in pending:
            future.cancel()


def _on_processes(
    tasks: Iterator[tuple[Key, Callable[[], Any]]], workers: int, tries: int = 3
) -> Iterator[tuple[Key, Any]]:
    """Replace an executor that breaks. Its tasks are tried again together, and then each alone."""
    lost: list[tuple[Key, Callable[[], Any]]] = []

    def while_whole() -> Iterator[tuple[Key, Callable[[], Any]]]:
        while not lost and (task := next(tasks, None)) is not None:
            yield task

    while True:
        # Unlike the standard executor, loky needs no guard around the caller's script.
        limits = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        executor = imported("loky").ProcessPoolExecutor(
            workers, env=limits, initializer=_serve, initargs=(os.getpid(),)
        )
        try:
            for task, result in _on(executor, while_whole(), 2 * workers):
                if isinstance(result, BrokenExecutor) and tries > 1:
                    lost.append(task)
                else:
                    yield task[0], result
        finally:
            executor.shutdown(kill_workers=True)
        if not lost:
            return
        for group in [lost] if tries > 2 else [[task] for task in lost]:
            yield from _on_processes(iter(group), min(workers, len(group)), tries - 1)
        lost.clear()


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os.kill(os.getpid(), signal.SIGKILL)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()

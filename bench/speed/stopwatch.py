"""The stopwatch that every contestant shares."""

import time
from collections.abc import Callable


def seconds(run: Callable[[], object]) -> float:
    started = time.perf_counter()
    run()
    return time.perf_counter() - started


def race(runs: dict[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Return each run's best time. They take turns, so that a busy spell hits all alike."""
    times = [{name: seconds(run) for name, run in runs.items()} for _ in range(rounds)]
    return {name: min(one[name] for one in times) for name in runs}

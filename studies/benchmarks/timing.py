"""Side-by-side timing for the benchmarks."""

import statistics
import time
from collections.abc import Callable
from typing import Any


def once(call: Callable[[], Any]) -> tuple[float, Any]:
    """Seconds, and the result."""
    start = time.perf_counter()
    result = call()
    return time.perf_counter() - start, result


def side_by_side(
    calls: dict[str, Callable[[], Any]], rounds: int, repeats: int = 1
) -> dict[str, float]:
    """Median seconds of each warm call. They take turns, so that drift affects all alike."""
    seconds: dict[str, list[float]] = {name: [] for name in calls}
    for _ in range(rounds):
        for name, call in calls.items():
            seconds[name] += [once(call)[0] for _ in range(repeats)]
    return {name: statistics.median(times) for name, times in seconds.items()}

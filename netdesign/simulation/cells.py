"""The cell-by-cell event loop: many sources into one buffer. Time is in cell times."""

import heapq
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.errors import Enough
from netdesign.simulation.compiling import compiled

MODULATED, BURSTS, CORRELATED = range(3)

_CHUNK = 2**20  # cells between chances to interrupt
_TIE = 1e-6  # a cell that arrives just as another leaves finds its place free


class Sources(NamedTuple):
    """N sources of P kinds, which have at most M states."""

    kind: Ints  # (N,)
    law: Ints  # (P,)
    numbers: Floats  # (P, 3) spacing, on and off of BURSTS; rate and correlation of CORRELATED
    events: Floats  # (P, M, 1 + M) cumulative rates: of a cell, then of a jump to each state
    shares: Floats  # (P, M) cumulative stationary probabilities


def replicate(
    sources: Sources,
    buffer: int,
    warm: int,
    cells: int,
    seeds: Sequence[np.random.SeedSequence],
    progress: Callable[[float], None] | None = None,
) -> tuple[Ints, Floats, int]:
    """For each seed, the cells lost and the total delay of the others, after `warm` cells.

    Last comes how many each run counted, which is less than `cells` after `Enough`.
    """
    randoms = [np.random.default_rng(seed) for seed in seeds]
    states = [_start(sources, random) for random in randoms]
    totals = np.zeros((len(seeds), 3))  # backlog, lost, delay

    def advance(run: int, count: int) -> None:
        _run(sources, randoms[run], buffer, count, *states[run], totals[run])

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        for counting, goal in ((False, warm), (True, cells)):
            totals[:, 1:] = done = 0
            while done < goal:
                count = min(_CHUNK, goal - done)
                list(pool.map(advance, range(len(seeds)), [count] * len(seeds)))
                done += count
                try:
                    if progress:
                        progress((counting * warm + done) / (warm + cells))
                except Enough:
                    if not counting:
                        raise
                    break
    return totals[:, 1].astype(np.int64), totals[:, 2], done


@compiled(inline="always")
def _interval(sources: Sources, random: np.random.Generator, source: int, memory: Floats) -> float:
    """The time to a source's next cell. `memory` has its state, or else its last interval."""
    kind = sources.kind[source]
    first, second = sources.numbers[kind, 0], sources.numbers[kind, 1]
    if sources.law[kind] == BURSTS:
        silent = random.random() * second < first
        return first + (sources.numbers[kind, 2] * random.standard_exponential() if silent else 0.0)
    if sources.law[kind] == CORRELATED:
        fresh = random.standard_exponential() / first if random.random() >= second else 0.0
        memory[source] = second * memory[source] + fresh
        return memory[source]
    state, time = int(memory[source]), 0.0
    while True:
        total = sources.events[kind, state, -1]
        time += random.standard_exponential() / total
        drawn, event = random.random() * total, 0
        while drawn >= sources.events[kind, state, event] < total:
            event += 1
        if event == 0:
            memory[source] = state
            return time
        state = event - 1


@compiled()
def _start(sources: Sources, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Each source's first cell and memory, as found at a random moment."""
    due, memory = np.zeros(len(sources.kind)), np.zeros(len(sources.kind))
    for source, kind in enumerate(sources.kind):
        first, second, off = sources.numbers[kind]
        if sources.law[kind] == MODULATED:
            shares = sources.shares[kind]
            memory[source] = np.searchsorted(shares, random.random() * shares[-1])
            due[source] = _interval(sources, random, source, memory)
        elif sources.law[kind] == CORRELATED:
            memory[source] = random.gamma(2.0, 1 / first)  # a long interval is likelier to be met
            due[source] = random.random() * memory[source]
        elif random.random() * (second + off) < off:
            due[source] = off * random.standard_exponential()
        else:
            due[source] = _interval(sources, random, source, memory) - first * random.random()
    return due, memory


@compiled(nogil=True)
def _run(
    sources: Sources,
    random: np.random.Generator,
    buffer: int,
    cells: int,
    due: Floats,
    memory: Floats,
    totals: Floats,
) -> None:
    """The backlog is the time to send all that is held, so there is room up to `buffer` - 1."""
    heap = [(due[source], source) for source in range(len(due))]
    heapq.heapify(heap)
    backlog, lost, delay = totals
    now = 0.0
    for _ in range(cells):
        time, source = heap[0]
        backlog, now = max(backlog - (time - now), 0.0), time
        if backlog > buffer - 1 + _TIE:
            lost += 1
        else:
            backlog += 1
            delay += backlog
        heapq.heapreplace(heap, (time + _interval(sources, random, source, memory), source))
    for time, source in heap:
        due[source] = time - now  # small times keep their digits
    totals[0], totals[1], totals[2] = backlog, lost, delay

"""Loss and delay from bursts that overload the link together, by large deviations.

Of the cells A(t) that arrive in a time t, those past t + buffer are lost. The mean of that excess
comes from the sources' moment generating functions by a saddle point, at the worst t. Unlike the
three descriptors, this sees how fast a burst is and how long it lasts. It is an estimate, not a
bound; docs/accuracy.md has its measured errors.
"""

from functools import lru_cache

import numpy as np

from netdesign.array_types import Floats
from netdesign.cell_queue.processes import Bursts, Modulated, Parts, Process

_TIMES = np.geomspace(1, 1e11, 64)[:, None]
_TILTS = np.geomspace(1e-9, 80, 520)
_LEVELS = 8  # of the queue, whose tail is summed for the delay


def loss_and_delay(parts: Parts, load: float, buffer: float) -> tuple[float, float]:
    log_mgf = sum((copies * _log_mgf(process) for process, copies in parts), np.zeros(1))
    edges = np.geomspace(1, buffer, _LEVELS + 1)
    queued = [_overflow(log_mgf, level)[0] for level in np.sqrt(edges[1:] * edges[:-1])]
    # Cells leave, and so are let in, at the full rate of the link for as long as there is a queue.
    delay = 1 + np.diff(edges) @ np.minimum(np.divide(queued, load), 1)
    return min(_overflow(log_mgf, buffer)[1] / load, 1.0), float(delay)


def _overflow(log_mgf: Floats, level: float) -> tuple[float, float]:
    """The probability that the queue is past `level`, and the cells that pass it a cell time."""
    exponents = log_mgf - _TILTS * (_TIMES + level)
    best = exponents.argmin(axis=1).clip(1, len(_TILTS) - 2)[:, None] + np.arange(-1, 2)
    tilts, near = _TILTS[best], np.take_along_axis(exponents, best, axis=1)
    slopes = np.diff(near) / np.diff(tilts)
    variance = (2 * np.diff(slopes)[:, 0] / (tilts[:, 2] - tilts[:, 0])).clip(1)
    tilt, chernoff = tilts[:, 1], np.exp(near[:, 1].clip(max=0))
    score = tilt * np.sqrt(variance)
    # One window counts too few of the ways to fill a deep buffer. The factors in `depth` restore
    # the known results for Brownian input, and tend to 1 where the buffer is small against a burst.
    depth = np.minimum(tilt * level, -near[:, 1].clip(max=0))
    ways = 1 + depth * np.sqrt(4 * np.pi * depth)
    excess = chernoff * np.sqrt(variance / (2 * np.pi)) / (1 + score**2)
    beyond = chernoff * np.sqrt(1 + 4 * np.pi * depth) / (2 + np.sqrt(2 * np.pi) * score)
    return float(beyond.max()), float((ways * excess / _TIMES[:, 0]).max())


@lru_cache(maxsize=64)
def _log_mgf(process: Process) -> Floats:
    """log E exp(tilt x A(time)), with a row for each time."""
    if isinstance(process, Modulated):
        return _modulated(process, np.expm1(_TILTS))
    if isinstance(process, Bursts):  # a fluid while it is on
        switching = (0.0, 1 / process.on), (1 / process.off, 0.0)
        return _modulated(Modulated((1 / process.spacing, 0.0), switching), _TILTS)
    rate, _, asymptotic = process.descriptors()
    if asymptotic < 1:
        return _TIMES * rate * (_TILTS + asymptotic * _TILTS**2 / 2)
    # The speed of the bursts is not known, so take the worst: each comes all at once.
    room = 1 - (asymptotic - 1) / 2 * np.expm1(_TILTS)
    return _TIMES * rate * np.expm1(_TILTS) / room.clip(1e-100)


def _modulated(process: Modulated, growth: Floats) -> Floats:
    roots, vectors = np.linalg.eig(
        process.generator + growth[:, None, None] * np.diag(process.rates)
    )
    weights = (process.shares @ vectors) * np.linalg.inv(vectors).sum(axis=2)
    largest = roots.real.max(axis=1)
    rest = (weights * np.exp((roots - largest[:, None]) * _TIMES[..., None])).sum(axis=2).real
    return largest * _TIMES + np.log(rest.clip(1e-300))

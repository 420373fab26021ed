"""The baselines for the fixed point: damped substitution on sparse routes, compiled by Numba."""

import numba
import numpy as np

_MOST_SWEEPS = 2000


@numba.njit(fastmath=True, inline="always")
def _thin(
    load: np.ndarray,
    start: np.ndarray,
    slot: np.ndarray,
    passing: np.ndarray,
    through: np.ndarray,
    carried: np.ndarray,
) -> None:
    carried[:] = 0
    for demand in range(len(load)):
        product = 1.0
        for entry in range(start[demand], start[demand + 1]):
            product *= passing[slot[entry]]
        through[demand] = product
        for entry in range(start[demand], start[demand + 1]):
            carried[slot[entry]] += load[demand] * product


@numba.njit(fastmath=True, inline="always")
def _erlang(inverse_load: float, capacity: int) -> float:
    """The chance of acceptance, without a division in the loop, which stops early."""
    term = total = 1.0
    for units in range(capacity, 0, -1):
        term *= units * inverse_load
        total += term
        if term < 1e-16 * total:
            break
    return 1 - 1 / total


@numba.njit(fastmath=True, inline="always")
def _kaufman_roberts(units: np.ndarray, widths: np.ndarray, capacity: int, q: np.ndarray) -> float:
    """Fill in the weight q[widest + n] of each occupancy n, and return their sum."""
    widest = widths[-1]
    q[widest] = total = 1.0
    for n in range(1, capacity + 1):
        inflow = 0.0
        for s in range(len(widths)):
            inflow += units[s] * q[widest + n - widths[s]]
        q[widest + n] = inflow * (1 / n)
        total += q[widest + n]
        if total > 1e250:
            q[n : widest + n + 1] *= 1e-250
            total *= 1e-250
    return total


@numba.njit(fastmath=True)
def damped_loop(
    load: np.ndarray,
    capacity: np.ndarray,
    widths: np.ndarray,
    start: np.ndarray,
    slot: np.ndarray,
    damping: float,
    tolerance: float,
) -> tuple[np.ndarray, int]:
    """Blocking and the sweeps taken. A slot is link x classes + class; `widths` ascend."""
    classes, widest = len(widths), widths[-1]
    passing, carried = np.ones(len(capacity) * classes), np.empty(len(capacity) * classes)
    through, units = np.empty(len(load)), np.empty(classes)
    q = np.zeros(capacity.max() + 2 * widest + 1)
    for sweep in range(1, _MOST_SWEEPS):
        _thin(load, start, slot, passing, through, carried)
        change = 0.0
        for j in range(len(capacity)):
            if widest == 1:
                if carried[j] > 0:
                    gap = _erlang(passing[j] / carried[j], capacity[j]) - passing[j]
                    change = max(change, abs(gap))
                    passing[j] += damping * gap
            elif capacity[j]:
                for s in range(classes):
                    units[s] = widths[s] * carried[j * classes + s] / passing[j * classes + s]
                q[:widest] = 0
                total = _kaufman_roberts(units, widths, capacity[j], q)
                for s in range(classes):
                    full = 0.0
                    for n in range(capacity[j] - widths[s] + 1, capacity[j] + 1):
                        full += q[widest + n]
                    gap = 1 - full / total - passing[j * classes + s]
                    change = max(change, abs(gap))
                    passing[j * classes + s] += damping * gap
        if change < tolerance:
            return 1 - through, sweep
    return np.full(len(load), np.nan), _MOST_SWEEPS

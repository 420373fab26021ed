"""One link with one class of calls, in NumPy, so that a small question never waits for JAX.

`erlang` and `callers` have the same formulas with derivatives, and they take over for long arrays.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from netdesign.array_types import Floats
from netdesign.blocking.numerics.padding import padded
from netdesign.deferred import jax
from netdesign.network.callers import Callers
from netdesign.precision import in_float64

# The trapezoid rule in log(u) for integrals against exp(-u): its error is exp(-pi^2 / step).
NODE_STEP = 0.27
NODES = np.exp(np.arange(-35.0, 3.9, NODE_STEP))
WEIGHTS = NODE_STEP * NODES * np.exp(-NODES)

_MOST_LINKS = 2000  # past this, compiled code repays the time that it takes to compile
_FIRST_BLOCK, _MOST_CELLS = 64, 500_000  # terms of a sum at a time, for a link and for all
_NEGLIGIBLE = 1e-20  # of a sum; the terms after one so small add up to less than its rounding
_LEAST_LOAD = 1e-150
_HALVINGS = 60  # of the range of the logarithm of attempts, which leaves it exact to rounding
_POISSON = Callers(0.0, 0.0, 0.0)


class Admission(NamedTuple):
    """Both probabilities, since neither can be had accurately as 1 minus the other."""

    blocking: Any
    acceptance: Any


def admission_of(
    load: Floats, capacity: Floats, callers: Callers = _POISSON, attempts: Floats | None = None
) -> Admission:
    """Elementwise. Redials are solved for, unless the factor on `attempts` is given."""
    shape = np.shape(load)

    def flat(values: Any) -> Floats:
        return np.broadcast_to(values, shape).ravel()

    given = flat(load), flat(capacity), Callers(*map(flat, callers))
    if given[0].size > _MOST_LINKS:
        link = _compiled(*given, None if attempts is None else flat(attempts))
    else:
        link = _offered(*given, _attempts(*given) if attempts is None else flat(attempts))
    return Admission(*(own.reshape(shape) for own in link))


def _attempts(load: Floats, capacity: Floats, callers: Callers) -> Floats:
    """Redials have one solution, since more attempts always carry more."""
    low, high = np.zeros(len(load)), np.log(callers.attempts(1, 0))
    for _ in range(_HALVINGS if high.any() else 0):
        middle = (low + high) / 2
        link = _offered(load, capacity, callers, np.exp(middle))
        short = np.log(callers.attempts(*link)) > middle
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.exp(low)


def _offered(load: Floats, capacity: Floats, callers: Callers, attempts: Floats) -> Admission:
    """Poisson traffic is smooth between whole capacities, and other traffic linear."""
    base, slope = callers.rates(load, attempts)
    idle, base = base == 0, np.maximum(base, _LEAST_LOAD)
    poisson, part = (callers.scarcity == 0) & (callers.burst == 0), capacity % 1
    start, units = np.zeros(len(load)), np.where(poisson, capacity, capacity - part)
    if (smooth := poisson & (part > 0)).any():
        start[smooth] = (
            np.expm1(part[smooth, None] * np.log1p(NODES / base[smooth, None])) @ WEIGHTS
        )

    def at(units: Floats) -> Admission:
        never = idle & (callers.burst == 0) & (units > 0)  # a burst by itself can still be refused
        return _from_odds(np.where(never, np.inf, _odds(base, slope, units, start)))

    link = at(units)
    if (linear := part * ~poisson).any():
        above = at(units + 1)
        link = Admission(*((1 - linear) * a + linear * b for a, b in zip(link, above, strict=True)))
    return link


def _from_odds(odds: Floats) -> Admission:
    blocking = 1 / (1 + odds)
    return Admission(blocking, np.where(odds > 1, 1 - blocking, np.minimum(odds, 1) * blocking))


def _odds(base: Floats, slope: Floats, capacity: Floats, start: Floats) -> Floats:
    """(1 - B) / B, where odds(C) = r(C) (1 + odds(C - 1)) and r(C) = C / (base + slope x C).

    Unrolled, that is r(C) + r(C) r(C - 1) + ..., down to the odds `start` at the fraction of C. The
    ratios only fall, so the sum ends once its terms are negligible, or have overflowed.
    """
    odds, term = np.zeros(len(base)), np.ones(len(base))
    going, taken, block = np.arange(len(base)), 0, _FIRST_BLOCK
    # Once no source is left idle, the link is never full when one of them calls.
    odds[(capacity >= 1) & (base + slope * capacity <= 1e-12 * base)] = np.inf
    with np.errstate(all="ignore"):
        while len(going := going[odds[going] < np.inf]):
            units = capacity[going, None] - np.arange(taken, taken + block)
            ratios = np.where(
                units >= 1, units / (base[going, None] + slope[going, None] * units), 1
            )
            terms = term[going, None] * np.cumprod(ratios, axis=1)
            odds[going] += np.where(units >= 1, terms, 0).sum(axis=1)
            term[going], ended = terms[:, -1], units[:, -1] < 2
            odds[going] += np.where(ended & (start[going] > 0), term[going] * start[going], 0)
            going = going[~ended & (term[going] > _NEGLIGIBLE * odds[going])]
            taken, block = taken + block, min(4 * block, _MOST_CELLS // max(len(going), 1))
    return odds


@cache
def _jitted(name: str) -> Any:
    from netdesign.blocking.link import callers, erlang

    return jax.jit(erlang.erlang if name == "erlang" else getattr(callers, name))


def _compiled(
    load: Floats, capacity: Floats, callers: Callers, attempts: Floats | None
) -> Admission:
    size = 1 << (len(load) - 1).bit_length()  # few sizes, so few compilations
    name, given = "offered", [load, capacity, callers, attempts]
    if attempts is None:
        name, given = ("admission", given[:3]) if np.any(callers) else ("erlang", given[:2])
    link = in_float64(_jitted(name), *jax.tree.map(lambda own: padded(own, size), given))
    return Admission(*(own[: len(load)].copy() for own in link))

"""Erlang B for real capacity, with its derivatives."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from netdesign.blocking.link.one_class import NODE_STEP, NODES, WEIGHTS, Admission as Admission
from netdesign.blocking.numerics.batching import over_links
from netdesign.precision import clamped

_LEAST_LOAD = 1e-150  # stands in for 0, where the slope of a one-unit link is still 1
_SERIES_LOAD = 1e-6
_STEPS_PER_PASS = 16


def change_between(at: Admission, other: Admission) -> Array:
    """The rise in blocking, taken in the smaller probability: in the larger it would round to 0."""
    return jnp.where(
        at.blocking < 0.5, other.blocking - at.blocking, at.acceptance - other.acceptance
    )


def blend(at: Admission, above: Admission, part: Array) -> Admission:
    """This `part` of the way from one admission to another."""
    step = part * change_between(at, above)
    return Admission(at.blocking + step, at.acceptance - step)


def _fraction_odds(load: Array, fraction: Array) -> Array:
    """The odds of acceptance for a capacity below 1: E[(1 + u / load)^fraction - 1], u ~ Exp(1)."""
    growth = jnp.log1p(NODES / load[..., None])
    return jnp.expm1(fraction[..., None] * growth) @ WEIGHTS


def _odds(load: Array, capacity: Array, start: Array) -> Array:
    """(1 - B) / B by odds(C) = C / load x (1 + odds(C - 1)), from `start` at the fraction of C.

    The recurrence forgets its start within O(sqrt(load)) steps, so only those are taken.
    """
    spread = jnp.sqrt(load)
    rising = jnp.clip(capacity - load, 0, 40 * spread + 300)  # any further, and the odds overflow
    needed = jnp.minimum(capacity, rising + 8.3 * spread + 6)
    steps = jnp.max(jnp.where(jnp.isnan(needed), 1, needed), initial=0)  # a NaN spoils only itself
    inverse = 1 / load

    def climb(state: tuple[Array, Array]) -> tuple[Array, Array]:
        left, odds = state
        for taken in range(1, _STEPS_PER_PASS + 1):
            units = capacity - (left - taken)
            ratio = units * inverse
            odds = jnp.where(units >= 1, ratio * odds + ratio, odds)
        return left - _STEPS_PER_PASS, odds

    left = jnp.ceil(lax.stop_gradient(steps) / _STEPS_PER_PASS) * _STEPS_PER_PASS
    return lax.while_loop(lambda state: state[0] > 0, climb, (left, start))[1]


def from_odds(odds: Array) -> Admission:
    blocking = 1 / (1 + odds)
    return Admission(blocking, jnp.where(odds > 1, 1 - blocking, odds * blocking))


def at_whole(load: Array, capacity: Array) -> Admission:
    """Erlang B at whole capacities and positive loads, in one loop that is quick to compile."""
    return from_odds(_odds(load, capacity, jnp.zeros_like(load)))


@over_links
def _any_odds(load: Array, capacity: Array) -> Array:
    fraction = capacity - jnp.floor(capacity)
    start = lax.cond(
        jnp.any(fraction > 0), _fraction_odds, lambda load, _: jnp.zeros_like(load), load, fraction
    )
    return _odds(load, capacity, start)


def _whole_start(load: Array, fraction: Array) -> tuple[Array, Array]:
    """`_fraction_odds` and its slope at 0, which is E[1 / (load + u)], without logarithms."""
    tail = NODES[0] * np.exp(-NODE_STEP / 2) / load
    series = (load - np.euler_gamma - jnp.log(load)) * (1 + load)
    summed = (WEIGHTS / (load[..., None] + NODES)).sum(axis=-1) + tail
    return jnp.zeros_like(load), jnp.where(load < _SERIES_LOAD, series, summed)


def _any_start(load: Array, fraction: Array) -> tuple[Array, Array]:
    return jax.jvp(partial(_fraction_odds, load), (fraction,), (jnp.ones_like(fraction),))


@over_links
def _odds_slope(load: Array, capacity: Array) -> Array:
    fraction = capacity - jnp.floor(capacity)
    start, slope = lax.cond(jnp.any(fraction > 0), _any_start, _whole_start, load, fraction)
    return jax.jvp(partial(_odds, load), (capacity, start), (jnp.ones_like(capacity), slope))[1]


@jax.custom_jvp
def _erlang(load: Array, capacity: Array) -> Admission:
    return from_odds(_any_odds(load.ravel(), capacity.ravel()).reshape(load.shape))


def _capacity_slope(load: Array, capacity: Array, link: Admission) -> Array:
    slope = _odds_slope(load.ravel(), capacity.ravel()).reshape(load.shape)
    return -(jnp.where(jnp.isfinite(slope), slope, 0) * link.blocking) * link.blocking


def _erlang_jvp(primals: tuple[Array, Array], tangents: Any) -> tuple[Admission, Admission]:
    load, capacity = primals
    link = _erlang(load, capacity)
    change = jnp.zeros_like(load)
    if not isinstance(tangents[0], SymbolicZero):
        change += link.blocking * (capacity / load - link.acceptance) * tangents[0]
    if not isinstance(tangents[1], SymbolicZero):
        change += _capacity_slope(load, capacity, link) * tangents[1]
    return link, Admission(change, -change)


_erlang.defjvp(_erlang_jvp, symbolic_zeros=True)


def erlang(load: Array, capacity: Array) -> Admission:
    """Erlang B, elementwise: 1 / B = E[(1 + u / load)^capacity] for u ~ Exp(1).

    That is Erlang's sum at whole capacities, and its incomplete-gamma extension between them.
    """
    load, capacity = jnp.broadcast_arrays(load, capacity)
    link = _erlang(clamped(load, _LEAST_LOAD), capacity)
    idle = (load == 0) & (capacity > 0)
    excess = lax.stop_gradient(jnp.where(idle, link.blocking, 0))
    return Admission(link.blocking - excess, link.acceptance + excess)

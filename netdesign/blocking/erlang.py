"""Erlang B for real capacity, with its derivatives."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

_LEAST_LOAD = 1e-150  # stands in for 0, where the slope of a one-unit link is still 1
_TERMS_PER_PASS = 8

# The trapezoid rule in log(u) for integrals against exp(-u): its error is exp(-pi^2 / step).
_STEP = 0.27
_NODES = np.exp(np.arange(-35.0, 3.9, _STEP))
_WEIGHTS = _STEP * _NODES * np.exp(-_NODES)


class Admission(NamedTuple):
    """Both probabilities, since neither can be had accurately as 1 minus the other."""

    blocking: Array
    acceptance: Array


def _fraction_odds(load: Array, fraction: Array) -> Array:
    """The odds of acceptance for a capacity below 1: E[(1 + u / load)^fraction - 1], u ~ Exp(1)."""
    growth = jnp.log1p(_NODES / load[..., None])
    return jnp.expm1(fraction[..., None] * growth) @ _WEIGHTS


def _whole_odds(load: Array, capacity: Array) -> tuple[Array, Array]:
    """The sum over k = 1..floor(C) of C (C - 1) ... (C - k + 1) / load^k, and its last term.

    The sum ends early once its terms are negligible or it overflows, so it takes O(sqrt(C)) steps.
    """
    inverse = 1 / load

    def unfinished(state: tuple[Array, Array, Array]) -> Array:
        done, term, total = state
        return jnp.any((capacity - done >= 1) & (term > 1e-18 * total))

    def add_terms(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        done, term, total = state
        for offset in range(_TERMS_PER_PASS):
            left = capacity - (done + offset)
            term = jnp.where(left >= 1, term * (left * inverse), term)
            total = jnp.where(left >= 1, total + term, total)
        return done + _TERMS_PER_PASS, term, total

    start = (jnp.zeros(()), jnp.ones_like(load), jnp.zeros_like(load))
    return lax.while_loop(unfinished, add_terms, start)[:0:-1]


def _combine(total: Array, last: Array, rest: Array) -> Admission:
    odds = jnp.where(jnp.isinf(total), total, total + last * rest)
    blocking = 1 / (1 + odds)
    return Admission(blocking, jnp.where(odds > 1, 1 - blocking, odds * blocking))


@jax.custom_jvp
def _erlang(load: Array, capacity: Array) -> Admission:
    fraction = capacity - jnp.floor(capacity)
    # A loop of no or one pass: unlike lax.cond it still skips the work under vmap.
    _, rest = lax.while_loop(
        lambda state: state[0],
        lambda _: (jnp.array(False), _fraction_odds(load, fraction)),
        (jnp.any(fraction > 0), jnp.zeros_like(load)),
    )
    return _combine(*_whole_odds(load, capacity), rest)


def _capacity_slope(load: Array, capacity: Array, link: Admission) -> Array:
    def odds(capacity: Array) -> Array:
        total, last = _whole_odds(load, capacity)
        return total + last * _fraction_odds(load, capacity - jnp.floor(capacity))

    slope = jax.jvp(odds, (capacity,), (jnp.ones_like(capacity),))[1]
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
    link = _erlang(load + lax.stop_gradient(jnp.maximum(_LEAST_LOAD - load, 0)), capacity)
    idle = (load == 0) & (capacity > 0)
    excess = lax.stop_gradient(jnp.where(idle, link.blocking, 0))
    return Admission(link.blocking - excess, link.acceptance + excess)

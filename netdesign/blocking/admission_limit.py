"""One admission limit by itself, offered Poisson traffic."""

from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from netdesign.blocking.erlang import Admission


def limit_admission(load: Array, accept: Array) -> Admission:
    """From `load` (K,) and `accept` (K, M), whose last column is 0.

    The count is a birth-death process. Its distribution is extended one state at a time and kept
    normalised, with no logarithms, so that derivatives at 0 are right.
    """

    def extend(state: Any, column: tuple[Array, Array]) -> Any:
        (top, refused, admitted), (count, admits) = state, column
        following = top * admits * load / (count + 1)
        grown = following, refused + top * (1 - admits), admitted + top * admits
        return tuple(share / (1 + following) for share in grown), None

    start = jnp.ones_like(load), jnp.zeros_like(load), jnp.zeros_like(load)
    (_, refused, admitted), _ = lax.scan(extend, start, (jnp.arange(accept.shape[1]), accept.T))
    return Admission(refused, admitted)

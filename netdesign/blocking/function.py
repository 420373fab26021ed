"""Blocking as a pure JAX function."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from netdesign.blocking.methods import prepare
from netdesign.blocking.precision import in_float64, is_traced, require_x64, x64_is_on
from netdesign.errors import ModelError
from netdesign.network.network import Network


def blocking_function(
    network: Network, *, method: str = "reduced-load"
) -> Callable[[Any, Any], Array]:
    """A pure function `f(load, capacity)` that gives each demand's blocking, all in model order.

    `load` has shape (demands,) and `capacity` (links,); capacity may be fractional. `f` works
    under `jit`, `grad`, `jacfwd`, `jacrev` and `vmap`, provided that JAX is in float64. It gives
    NaN where it did not converge, and for negative input. Called directly with JAX in float32, it
    still computes in float64, and returns a NumPy array.
    """
    evaluator = prepare(network, method)
    shapes = {"load": (len(network.demands),), "capacity": (len(network.links),)}

    @jax.jit
    def compiled(load: Array, capacity: Array) -> Array:
        load, capacity = load.astype(float), capacity.astype(float)
        for (name, shape), value in zip(shapes.items(), (load, capacity), strict=True):
            if value.shape != shape:
                raise ModelError(
                    f"{name} must have shape {shape}, not {value.shape}. Use jax.vmap for a batch."
                )
        valid = jnp.where((load >= 0).all(), 1, jnp.nan)
        return evaluator.traced(load=load, capacity=capacity) * valid

    def blocking(load: Any, capacity: Any) -> Array:
        if is_traced(load, capacity):
            require_x64("blocking_function")
            return compiled(jnp.asarray(load), jnp.asarray(capacity))
        arguments = np.asarray(load, float), np.asarray(capacity, float)
        return compiled(*arguments) if x64_is_on() else in_float64(compiled, *arguments)

    return blocking

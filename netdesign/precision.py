"""Float64 without touching JAX's global setting."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from netdesign.deferred import jax
from netdesign.errors import ModelError


@contextmanager
def float64() -> Iterator[None]:
    """Compute at once and in float64, whatever the caller's setting or trace."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def is_traced(*values: Any) -> bool:
    """Whether a JAX transform is being applied to any of `values`."""
    if "jax" not in sys.modules:
        return False
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(values))


def x64_is_on() -> bool:
    return jax.dtypes.canonicalize_dtype(np.float64) == np.float64


def require_x64(name: str) -> None:
    """Inside a float32 transform the inputs have lost their digits before we see them."""
    if not x64_is_on():
        raise ModelError(
            f"{name} needs float64 under jit, grad or vmap. Call "
            'jax.config.update("jax_enable_x64", True) first, or put the whole transform inside '
            "`with jax.enable_x64(True):`."
        )


def in_float64(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a JAX function in float64 and return NumPy arrays."""
    with float64():
        try:
            return jax.tree.map(np.asarray, function(*arguments))
        except (ValueError, jax.errors.JaxRuntimeError) as error:
            # Ctrl-C in a kernel that calls back into Python reaches us as the text of an error.
            if str(error).rstrip(": \n").endswith("KeyboardInterrupt"):
                raise KeyboardInterrupt from None
            raise


def clamped(value: Any, least: float, most: float = np.inf) -> Any:
    """`value` within limits, but with its own derivative even outside them."""
    frozen = jax.lax.stop_gradient(value)
    return frozen.clip(least, most) + (value - frozen)

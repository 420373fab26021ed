"""Batches of link formulas as one longer row of links."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_batching import custom_vmap


def over_links(function: Callable[..., Any], shared: Collection[int] = ()) -> Callable[..., Any]:
    """Make `vmap` of `function` lengthen the last axis, which runs over links.

    JAX's own rule masks the state of every loop and takes both sides of every branch, which makes
    a batch slower than its members one by one. The arguments at `shared` have no link axis.
    """
    wrapped = custom_vmap(function)

    @wrapped.def_vmap
    def rule(size: int, batched: Sequence[bool], *arguments: Array) -> tuple[Any, Any]:
        def join(value: Array, has_batch: bool) -> Array:
            value = value if has_batch else jnp.broadcast_to(value, (size, *value.shape))
            return jnp.moveaxis(value, 0, -2).reshape(*value.shape[1:-1], -1)

        def split(value: Array) -> Array:
            return jnp.moveaxis(value.reshape(*value.shape[:-1], size, -1), -2, 0)

        if any(batched[position] for position in shared):
            axes = [0 if has_batch else None for has_batch in batched]
            results = jax.vmap(function, axes)(*arguments)
        else:
            joined = (
                value if position in shared else join(value, batched[position])
                for position, value in enumerate(arguments)
            )
            results = jax.tree.map(split, wrapped(*joined))
        return results, jax.tree.map(lambda _: True, results)

    # Forward derivatives go through the plain function: custom_vmap's own rule fails under vmap.
    differentiable = jax.custom_jvp(lambda *arguments: wrapped(*arguments))
    differentiable.defjvp(lambda primals, tangents: jax.jvp(function, primals, tangents))
    return differentiable

"""A link's free units, when its arrival rates depend on how many are free.

Tables run over F = 0, 1, ... free units, then over links. The *depletion* at f is
-log P(f or more units are free); at a call's bandwidth it is the link's loss.
"""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
from jax import Array, lax


def running_sum(values: Array) -> Array:
    """Along the first axis. A scan is several times faster here than XLA's cumulative sum."""
    return lax.scan(lambda total, row: (total + row,) * 2, jnp.zeros_like(values[0]), values)[1]


def depletion(gains: Array, steps: Sequence[int], capacity: Array) -> Array:
    """(F, L) from weights that obey q[f] = sum over w of gains[f, w] q[f + steps[w]].

    `capacity` is whole and below F. The weights are kept as shares of their running total, so
    nothing overflows. Past the capacity the depletion is that at the capacity; see `survival`.
    """

    def fill(window: Array, inputs: tuple[Array, Array]) -> Any:
        free, gain = inputs
        weight = sum(gain[w] * window[step - 1] for w, step in enumerate(steps))
        window = jnp.concatenate([(weight + (free == capacity))[None], window[:-1]])
        return window / (1 + weight), weight

    start = jnp.zeros((max(steps), len(capacity)))
    _, weights = lax.scan(fill, start, (jnp.arange(len(gains)), gains), reverse=True)
    return running_sum(jnp.pad(jnp.log1p(weights[:-1]), ((1, 0), (0, 0))))


def roberts(load: Array, widths: Sequence[int], capacity: Array) -> Array:
    """Depletion by Roberts' recursion, from `load` (F, W, L) offered at each number of free units.

    Without reservation or state-dependent routing this is Kaufman and Roberts' exact result.
    """
    occupied = jnp.maximum(capacity - jnp.arange(len(load))[:, None], 1)
    offered = [
        width * jnp.pad(load[width:, w], ((0, min(width, len(load))), (0, 0)))
        for w, width in enumerate(widths)
    ]
    return depletion(jnp.stack(offered, axis=1) / occupied[:, None], widths, capacity)


def at_any_capacity(
    whole: Callable[[Array], Array], capacity: Array
) -> Callable[[Array, Array], Any]:
    """A function (free, link) -> (P(fewer are free), P(that many or more are)).

    `whole` gives the depletion (F, 2 L) at the capacities (2 L,) on either side of `capacity`.
    Between them the result is linear, so its slope is the step to one unit more.
    """
    below = jnp.floor(lax.stop_gradient(capacity))
    sides = jnp.concatenate([below, below + 1])
    table = whole(sides)

    def survival(free: Array, link: Array) -> tuple[Array, Array]:
        def side(link: Array) -> tuple[Array, Array]:
            depleted = table[jnp.clip(free, 0, len(table) - 1), link]
            within = free <= sides[link]
            return jnp.where(within, -jnp.expm1(-depleted), 1), jnp.where(
                within, jnp.exp(-depleted), 0
            )

        part = (capacity - below)[link]
        pairs = zip(side(link), side(link + len(capacity)), strict=True)
        return tuple(at + part * (above - at) for at, above in pairs)  # type: ignore[return-value]

    return survival

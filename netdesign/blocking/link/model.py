"""The model of one link: Erlang B if every call takes one unit, else Kaufman-Roberts."""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from netdesign.array_types import Floats, Ints
from netdesign.blocking.link.erlang import Admission, erlang
from netdesign.blocking.link.kaufman_roberts import depth_for, kaufman_roberts
from netdesign.blocking.numerics.logarithms import log1p
from netdesign.blocking.numerics.padding import padded
from netdesign.blocking.numerics.stored import stored
from netdesign.errors import TooLargeError
from netdesign.network.arrays import Arrays
from netdesign.precision import clamped, in_float64
from netdesign.values import MAX_CAPACITY, MAX_OCCUPANCY

# A link that is closed to a class accepts this much, so that logarithms stay finite.
CLOSED = 1e-100

_MOST_WINDOW = 5 * 10**7
_TABLE_CHUNK = 512


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LinkModel:
    """Loads have a row for each of the W distinct bandwidths."""

    widths: Array | np.ndarray  # (W,)
    depth: int = field(metadata={"static": True})  # 0 for Erlang B

    @classmethod
    def of(cls, widths: Ints, links: int) -> "LinkModel":
        if widths.tolist() == [1]:
            return cls(widths.astype(np.int32), 0)
        return cls.of_several(widths, links)

    @classmethod
    def of_several(cls, widths: Ints, links: int) -> "LinkModel":
        widest = int(widths.max())
        if widest > MAX_OCCUPANCY or depth_for(widest) * links > _MOST_WINDOW:
            raise TooLargeError(
                f"A bandwidth of {widest:,} units on {links:,} links is more than the "
                "Kaufman-Roberts recursion can hold. Give bandwidths and capacities in a "
                "larger unit."
            )
        return cls(widths.astype(np.int32), depth_for(widest))

    @property
    def most_capacity(self) -> int:
        return MAX_OCCUPANCY if self.depth else MAX_CAPACITY

    def __call__(self, load: Array, capacity: Array) -> Admission:
        """From `load` (W, L) and `capacity` (L,). NaN where either is out of range."""
        valid = (capacity >= 0) & (capacity <= self.most_capacity)
        capacity = jnp.where(valid, capacity, 0)
        if self.depth:
            link = kaufman_roberts(load, jnp.asarray(self.widths), capacity, self.depth)
        else:
            link = erlang(load, capacity)
        known = jnp.where(valid, 1, jnp.nan)
        return Admission(link.blocking * known, link.acceptance * known)

    def table(self, load: Floats, capacity: Floats) -> tuple[Admission, Floats]:
        """Admission (W, N) and d blocking[s] / d load[t] (W, W, N) for any number N of links."""
        order = np.argsort(capacity)  # a chunk takes as long as its largest link
        pieces = [
            in_float64(
                _with_slopes,
                self,
                padded(load[:, chunk], _TABLE_CHUNK),
                padded(capacity[chunk].astype(float), _TABLE_CHUNK),
            )
            for chunk in np.split(order, range(_TABLE_CHUNK, len(order), _TABLE_CHUNK))
        ]
        restore = np.argsort(order)
        return jax.tree.map(lambda *parts: np.concatenate(parts, axis=-1)[..., restore], *pieces)


@stored
def _with_slopes(model: LinkModel, load: Array, capacity: Array) -> tuple[Admission, Array]:
    link, change = jax.linearize(lambda load: model(load, capacity), load)
    directions = jnp.eye(len(load))[:, :, None] * jnp.ones_like(load)
    return link, jax.vmap(change, out_axes=1)(directions).blocking


def width_rows(arrays: Arrays) -> tuple[Ints, Ints]:
    """The distinct bandwidths (W,), and the row among them of each class on each link (S, L)."""
    widths, rows = np.unique(arrays.bandwidth, return_inverse=True)
    return widths, rows.reshape(arrays.bandwidth.shape)


@jax.custom_jvp
def log_loss(link: Admission) -> Array:
    """-log(1 - blocking), which adds up along a route.

    A closed link keeps its derivative, so the gain from opening it is still seen.
    """
    return log1p(link.blocking / jnp.maximum(link.acceptance, CLOSED))


@log_loss.defjvp
def _log_loss_jvp(primals: tuple[Admission], tangents: tuple[Admission]) -> tuple[Array, Array]:
    (link,), (change,) = primals, tangents
    more = jnp.where(link.blocking < 0.5, change.blocking, -change.acceptance)
    return log_loss(link), more / clamped(link.acceptance, CLOSED)


@jax.custom_jvp
def blocking_of(loss: Array) -> Array:
    """The inverse of `log_loss`."""
    return -jnp.expm1(-loss)


# JAX's own rule for expm1 adds 1 to the result, which gives a slope of 0 on a closed route.
blocking_of.defjvps(lambda change, _, loss: jnp.exp(-loss) * change)

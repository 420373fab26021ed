"""The Markov chain as a kernel, so that JAX can batch and differentiate it.

The chain is solved outside JAX, by a callback. Its derivatives in loads and probabilities come from
the linearised balance equations. It is linear between whole capacities, so its slope there is the
step to one unit more.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero

from netdesign.array_types import Floats, Ints
from netdesign.blocking.kernels.base import Parameters, Solution
from netdesign.blocking.kernels.markov_chain import Chain, Streams
from netdesign.blocking.numerics.padding import padded_size
from netdesign.errors import ConvergenceError
from netdesign.network.network import Network

MOST_STATES = 1_200_000

_MOST_ROUTES = 2000  # a chain that fits has few streams, but many demands could share them
_SOLVE_WORK, _STATE_WORK = 2e5, 100  # in the unit of `Kernel.work`
_VARIED = ("load", "capacity", "accept")


@dataclass(frozen=True)
class _Host:
    """The side of the callbacks that knows the network.

    Networks share compiled code if they are equal but for their capacities.
    """

    network: Network  # with every capacity at 0
    streams: Streams = field(compare=False)
    work: float = field(compare=False)

    def chain(self, given: Parameters, more: int | None = None) -> Chain:
        """At the whole capacities, with a unit more on the link `more`."""
        arrays = self.streams.arrays
        links = len(arrays.capacity)
        capacity = np.floor(given.capacity[:links]) + (np.arange(links) == more)
        room = np.append(capacity, given.calls[: len(arrays.limit_size)])
        load, accept = given.load[: len(arrays.load)], given.accept[:, : arrays.accept.shape[1]]
        if not all((own >= 0).all() and np.isfinite(own).all() for own in (room, load, accept)):
            raise ConvergenceError("The input is out of range.")
        room = room.clip(0, 2**30).astype(np.int64)
        if (states := self.streams.states(room, MOST_STATES)) is None:
            raise ConvergenceError("There are too many states.")
        reservation = given.reservation[:, :links].astype(np.int64)
        return Chain(self.streams, states, load, room, accept, reservation)

    def interpolated(self, given: Parameters, figure: Callable[[Chain], Floats]) -> Floats:
        whole, fraction = figure(self.chain(given)), given.capacity % 1
        steps = (
            fraction[link] * (figure(self.chain(given, link)) - whole)
            for link in np.flatnonzero(fraction).tolist()
        )
        return sum(steps, whole)

    def values(self, given: Parameters) -> Floats:
        """Blocking, carried calls, link blocking and the residual, end to end."""

        def figures(chain: Chain) -> Floats:
            return np.r_[chain.blocking, chain.carried, chain.link_blocking.ravel(), chain.residual]

        return self.interpolated(given, figures)

    def slopes(self, wrt: str, given: Parameters) -> Floats:
        """The derivatives of blocking (D, ...) in one of the parameters."""
        if wrt != "capacity":
            return self.interpolated(given, getattr(Chain, f"{wrt}_slopes"))
        whole, links = self.chain(given).blocking, range(len(self.network.links))
        return np.column_stack([self.chain(given, link).blocking - whole for link in links])


def _on_host(
    function: Callable[[Parameters], Floats], shape: tuple[int, ...], given: Parameters
) -> Array:
    """Call NumPy from JAX. A failure gives NaN.

    Numbers travel as pairs of integers, because the thread of a callback may not be in float64.
    """
    shapes = [own.shape for own in given]

    @lru_cache(maxsize=1)  # a batch is filled up with copies of its last row
    def solved(content: bytes) -> np.ndarray:
        parts = np.split(np.frombuffer(content), np.cumsum([np.prod(own) for own in shapes])[:-1])
        try:
            result = function(Parameters(*map(np.reshape, parts, shapes)))
        except ConvergenceError:
            result = np.full(shape, np.nan)
        return np.ascontiguousarray(result, float).view(np.uint32).reshape(*shape, 2)

    bits = jax.pure_callback(
        lambda own: solved(np.asarray(own).tobytes()),
        jax.ShapeDtypeStruct((*shape, 2), np.uint32),
        lax.bitcast_convert_type(jnp.concatenate([own.ravel() for own in given]), np.uint32),
        vmap_method="sequential",
    )
    return lax.bitcast_convert_type(bits, np.float64)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _values(host: _Host, given: Parameters) -> Array:
    arrays = host.streams.arrays
    size = len(arrays.load) + len(arrays.route_demand) + arrays.bandwidth.size + 1
    return _on_host(host.values, (size,), given)


@partial(_values.defjvp, symbolic_zeros=True)
def _values_jvp(host: _Host, primals: Any, tangents: Any) -> Any:
    """Only the blocking gets derivatives."""
    arrays, values = host.streams.arrays, _values(host, *primals)
    change = jnp.zeros(len(arrays.load))
    for wrt in _VARIED:
        tangent, shape = getattr(tangents[0], wrt), getattr(arrays, wrt).shape
        if not isinstance(tangent, SymbolicZero) and np.prod(shape):
            slopes = _on_host(partial(host.slopes, wrt), (len(change), *shape), *primals)
            change += jnp.tensordot(slopes, tangent[..., : shape[-1]], len(shape))
    return values, jnp.pad(change, (0, len(values) - len(change)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ChainKernel:
    """Solves the chain afresh for each setting, so it needs no ceiling on the capacities."""

    host: _Host = field(metadata={"static": True})

    @property
    def work(self) -> float:
        return self.host.work

    def solve(self, parameters: Parameters, rescue: bool) -> Solution:
        arrays, values = self.host.streams.arrays, _values(self.host, parameters)
        sizes = np.cumsum([len(arrays.load), len(arrays.route_demand), arrays.bandwidth.size])
        blocking, carried, links, residual = jnp.split(values, sizes)
        links = links.reshape(arrays.bandwidth.shape)
        links = jnp.pad(links, ((0, 0), (0, len(parameters.capacity) - links.shape[1])))
        return Solution(
            blocking=jnp.pad(blocking, (0, len(parameters.load) - len(blocking))),
            carried=jnp.pad(carried, (0, padded_size(len(carried)) - len(carried))),
            link_blocking=links,
            link_acceptance=1 - links,
            residual=residual[0],
        )


def chain_kernel(network: Network, capacity: Ints | None, most_states: int) -> ChainKernel | None:
    """None if there are too many states, at `capacity` or else at the network's own."""
    arrays = network.arrays
    if len(arrays.route_demand) > _MOST_ROUTES:
        return None
    streams = Streams(network)
    room = np.append(arrays.capacity if capacity is None else capacity, arrays.limit_size)
    if (states := streams.states(room.astype(np.int64), most_states)) is None:
        return None
    unsized = network.with_capacity(0)
    return ChainKernel(_Host(unsized, streams, _SOLVE_WORK + _STATE_WORK * states.size))

"""Exact blocking for fixed routes under any limits, from the product form.

A state's weight is the product of load^n / n! over the demands, times, for each limit, the product
of its acceptance probabilities up to the group's count. `elimination` lays out the sum, or, where
that is too wide, `halves` does. Blocking is summed over the states that block, never formed as 1
minus anything.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln, logsumexp

from netdesign.array_types import Flags, Ints
from netdesign.blocking.kernels.base import Parameters, Solution
from netdesign.blocking.kernels.elimination import (
    EDGE_OVERHEAD,
    USUAL_CHANNELS,
    Stages,
    Stream,
    Usage,
    merged,
    plan,
    separate,
)
from netdesign.blocking.kernels.halves import COMPILING, Halves, split
from netdesign.blocking.kernels.halves_sum import sum_halves
from netdesign.blocking.link.admission_limit import accept_table
from netdesign.blocking.numerics.logarithms import NEVER, floored_log
from netdesign.blocking.numerics.padding import padded, padded_size, tiered_size
from netdesign.network.arrays import Arrays
from netdesign.precision import float64

_MOST_DEMANDS = 20_000
_ALMOST_ZERO = 1e-100  # stands in for 0 in derivatives, which pass through logarithms
_LEAST_EDGES, _LEAST_USAGES = 4096, 256  # of a stage in a roomy sum, which takes about 1 ms
_MOST_ROOMY = 2**18  # edges in all; a sum of four times as many takes a tenth of a second
_CHANNELS_PER_WORK = 40  # one edge of so many channels is a unit of `Kernel.work`


class _Mix(NamedTuple):
    """The kinds of call in each stream, of which there are up to M."""

    kinds: Any  # (streams, M); -1 on padding
    multiples: Any  # (streams, M)


def _mix(streams: tuple[Stream, ...]) -> _Mix:
    shape = padded_size(len(streams)), max(len(stream.kinds) for stream in streams)
    mix = _Mix(np.full(shape, -1, np.int32), np.ones(shape, np.int32))
    for row, (_, kinds, multiples) in enumerate(streams):
        mix.kinds[row, : len(kinds)], mix.multiples[row, : len(kinds)] = kinds, multiples
    return mix


def _quickest(
    kinds: tuple[Usage, ...], sizes: tuple[int, ...], most_edges: int
) -> tuple[tuple[Stream, ...], Stages | Halves | None]:
    """The streams, and the order in which to sum them, if there is one within the budget."""
    streams = merged(kinds)
    if stages := plan(streams, sizes, min(most_edges, COMPILING)):
        return streams, stages
    if halves := split(streams, sizes, most_edges):
        most_edges = COMPILING + halves.edges
    if most_edges > COMPILING and (stages := plan(streams, sizes, most_edges)):
        return streams, stages
    # Calls of 10 and of 11 units have far fewer counts each than they have together.
    gappy = any(min(stream.multiples) > 1 for stream in streams)
    if gappy and (stages := plan(separate(kinds), sizes, most_edges)):
        return separate(kinds), stages
    return streams, halves


@lru_cache(maxsize=4)
def _planned(kinds: tuple[Usage, ...], sizes: tuple[int, ...], most_edges: int) -> Any:
    """The fields of a `ProductForm` that say how it sums, or None if no way is within budget."""
    streams, order = _quickest(kinds, sizes, most_edges)
    if order is None:
        return None
    if isinstance(order, Halves):
        nodes, usages = 0, order.usages
    else:
        nodes = int(order.target.max()) + 1
        usages = int(max(order.usage.max(), order.calls.max())) + 1
    mix = _mix(streams)
    with float64():
        return {
            "order": jax.device_put(order),
            "mix": mix,
            "nodes": padded_size(nodes, 256),
            "usages": padded_size(usages, 32),
            "window": padded_size(int(mix.multiples.max())),
        }


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ProductForm:
    """The sum, in stages or in halves. Constraints are the padded links, then the limits."""

    order: Stages | Halves
    mix: _Mix
    kind: Array | np.ndarray  # (D,) of each demand
    ceiling: Array | np.ndarray  # (L,) the most capacity that was planned for
    bandwidth: Array | np.ndarray  # (S, L)
    soft_limit: Array | np.ndarray  # (J,)
    nodes: int = field(metadata={"static": True})
    usages: int = field(metadata={"static": True})
    window: int = field(metadata={"static": True})  # at least the largest multiple

    @classmethod
    def of(
        cls, arrays: Arrays, ceiling: Ints, binding: Flags, most_edges: int
    ) -> "ProductForm | None":
        """None if the sum would need more than `most_edges`. Only `binding` links can block."""
        if len(arrays.load) > _MOST_DEMANDS:
            return None
        links = padded_size(len(ceiling))
        kept = binding[arrays.entry_link]
        usage: list[list[tuple[int, int]]] = [[] for _ in arrays.load]
        for demand, constraint, units in zip(
            np.append(arrays.entry_demand[kept], arrays.member_demand).tolist(),
            np.append(arrays.entry_link[kept], links + arrays.member_limit).tolist(),
            [*arrays.entry_bandwidth[kept].tolist(), *[1] * len(arrays.member_limit)],
            strict=True,
        ):
            usage[demand].append((constraint, units))
        kinds: dict[Usage, int] = {}
        kind = [kinds.setdefault(tuple(sorted(own)), len(kinds)) for own in usage]
        sizes = (*padded(ceiling, links).tolist(), *arrays.limit_size.tolist())
        if (planned := _planned(tuple(kinds), sizes, most_edges)) is None:
            return None
        return cls(
            kind=padded(np.array(kind, np.int32), padded_size(len(kind))),
            ceiling=padded(np.where(binding, ceiling, np.inf), links, np.inf),
            bandwidth=padded(arrays.bandwidth, links, 1),
            soft_limit=arrays.soft_limit,
            **planned,
        )

    def roomy(self) -> "ProductForm":
        """The same sum in a shape that changes only when it has grown several times over."""
        if isinstance(self.order, Halves) or self.order.source.size > _MOST_ROOMY:
            return self
        stages, (count, width) = jax.tree.map(np.asarray, self.order), self.order.source.shape
        edges = tiered_size(width, _LEAST_EDGES, 4, 4 * _MOST_ROOMY // count)
        wider = {
            name: padded(getattr(stages, name), edges) for name in ("source", "target", "usage")
        }
        wider["calls"] = padded(stages.calls, edges, -1)
        usages = tiered_size(self.usages, _LEAST_USAGES, 4, _LEAST_EDGES)
        nodes = max(self.nodes, edges)
        return replace(self, order=stages._replace(**wider), nodes=nodes, usages=usages)

    @property
    def work(self) -> float:
        if isinstance(self.order, Halves):
            return self.order.edges * (USUAL_CHANNELS + EDGE_OVERHEAD) / _CHANNELS_PER_WORK
        channels = self.order.follows.shape[1] + EDGE_OVERHEAD
        return self.order.source.size * channels / _CHANNELS_PER_WORK

    def solve(self, parameters: Parameters, rescue: bool) -> Solution:
        accept = self.accept_table(parameters)
        return self.solution(
            parameters, *_solve(rescue, self, parameters.load, parameters.capacity, accept)
        )

    def accept_table(self, parameters: Parameters) -> Array:
        return accept_table(parameters.calls, parameters.accept, self.soft_limit, self.usages)

    def solution(
        self, parameters: Parameters, blocking: Array, acceptance: Array, occupancy: Array
    ) -> Solution:
        """From what `sums` gives."""
        capacity = parameters.capacity
        fits = _room(capacity[:, None], jnp.arange(self.usages) + self.bandwidth[..., None])
        link_blocking = (occupancy * (1 - fits)).sum(-1)
        known = jnp.where(((capacity >= 0) & (capacity <= self.ceiling)).all(), 1, jnp.nan)
        # A sum that underflowed counts as unsolved, so that it is tried again with `rescue`.
        return Solution(
            blocking=blocking * known,
            carried=parameters.load * acceptance,
            link_blocking=link_blocking,
            link_acceptance=1 - link_blocking,
            residual=jnp.where(jnp.isnan(blocking).any() & (known == 1), jnp.inf, 0.0),
        )


def _room(capacity: Array, usage: Array) -> Array:
    """Whether `usage` fits. The fraction of a unit is the probability that it can be used."""
    whole = jnp.floor(lax.stop_gradient(capacity))
    return jnp.where(usage <= whole, 1, jnp.where(usage == whole + 1, capacity - whole, 0))


def stream_weights(kernel: ProductForm, log_load: Array) -> Array:
    """The log weight of each count of each stream (streams, usages), from each kind's log load.

    With several kinds this is Kaufman and Roberts' recursion: n q(n) is the sum over the kinds of
    load x multiple x q(n - multiple).
    """
    kinds, multiples = kernel.mix
    counts = jnp.arange(kernel.usages)
    if kinds.shape[1] == 1:
        return counts * log_load[kinds] - gammaln(counts + 1.0)
    rates = jnp.where(kinds >= 0, log_load[kinds] + jnp.log(multiples.astype(float)), NEVER)

    def step(recent: Array, count: Array) -> tuple[Array, Array]:
        terms = rates + jnp.take_along_axis(recent, multiples - 1, 1, mode="promise_in_bounds")
        weight = logsumexp(terms, axis=1) - jnp.log(count)
        return jnp.column_stack([weight, recent[:, :-1]]), weight

    empty = jnp.full((len(kinds), kernel.window), NEVER).at[:, 0].set(0)
    return jnp.pad(lax.scan(step, empty, counts[1:].astype(float))[1].T, ((0, 0), (1, 0)))


def sums(
    kernel: ProductForm, by_calls: Array, capacity: Array, accept: Array, floor: float, rescue: bool
) -> Any:
    """Blocking and acceptance of each demand, and the distribution of each link's usage.

    `by_calls` are the `stream_weights`. Probabilities are taken to be at least `floor`.
    """
    order, links, log = kernel.order, len(capacity), partial(floored_log, floor=floor)

    # Tables by usage, with a row for each of the order's constraints: the probability that a limit
    # admits one more call, and the logarithm of the probability that it admitted those before.
    is_link = (order.constraint >= 0) & (order.constraint < links)
    own_capacity = jnp.where(is_link, capacity[jnp.where(is_link, order.constraint, 0)], 1e15)
    admits = accept[jnp.maximum(order.constraint - links, 0)]
    admits = jnp.where(order.constraint[:, None] >= links, admits, 1)
    admitted = jnp.pad(jnp.cumsum(log(admits), axis=1)[:, :-1], ((0, 0), (1, 0)))
    if isinstance(order, Halves):
        room = _room(own_capacity[:, None], jnp.arange(kernel.usages))
        kinds, refused, accepted, usage = sum_halves(
            order, by_calls, room, admits, admitted, rescue
        )
    else:
        kinds, refused, accepted, usage = _sum_stages(
            order, kernel.nodes, by_calls, own_capacity, admits, admitted, log
        )

    def by_demand(values: Array) -> Array:
        return jnp.zeros(len(kernel.kind) + 1).at[kinds].add(values)[kernel.kind]

    occupancy = jnp.zeros((links + 1, kernel.usages))
    occupancy = occupancy.at[jnp.where(is_link, order.constraint, links)].add(usage)[:-1]
    refused, accepted = by_demand(refused), by_demand(accepted)
    return refused / (refused + accepted), accepted / (refused + accepted), occupancy


def _sum_stages(
    stages: Stages,
    nodes: int,
    by_calls: Array,
    capacity: Array,
    admits: Array,
    admitted: Array,
    log: Callable[[Array], Array],
) -> tuple[Array, Array, Array, Array]:
    """Kinds of call, the probabilities that they are refused and accepted (all N, K; to be added
    up by kind), and the distribution of the usage that each stage closes (N, usages)."""
    # Tables by stage and count: the log weights of the calls added and of the usage closed, and
    # the probability that the closing constraint would admit one more call of each channel.
    counts = jnp.arange(by_calls.shape[1])
    by_calls = by_calls[stages.stream]
    by_usage = admitted + log(_room(capacity[:, None], counts))
    fits = _room(capacity[:, None, None], counts[:, None] + stages.takes[:, None])
    passes = jnp.where(stages.takes[:, None] > 0, fits * admits[..., None], 1)

    def spread(values: Array, onto: Array, size: int = nodes) -> Array:
        return jnp.zeros((size, *values.shape[1:])).at[onto].add(values, mode="promise_in_bounds")

    def take(values: Array, at: Array) -> Array:
        return values.at[at].get(mode="promise_in_bounds")

    def weigh(scale: Array, inputs: tuple[Stages, Array, Array]) -> tuple[Array, Array]:
        """Each node is scaled by its heaviest path, so that nothing that matters underflows."""
        stage, by_calls, by_usage = inputs
        score = take(by_calls, jnp.maximum(stage.calls, 0)) + take(by_usage, stage.usage)
        score = jnp.where(stage.calls < 0, NEVER, score + take(scale, stage.source))
        scale = jnp.full(nodes, NEVER).at[stage.target].max(lax.stop_gradient(score))
        live = score > NEVER / 2
        return scale, live * jnp.exp(jnp.where(live, score - take(scale, stage.target), 0))

    def backward(after: Array, inputs: Any) -> Any:
        stage, weight = inputs
        before = spread(weight * take(after, stage.target), stage.source)
        size = lax.stop_gradient(before.max())
        return before / size, (after, size)

    @jax.checkpoint
    def forward(state: tuple[Array, Array], inputs: Any) -> Any:
        (total, passing), (stage, weight, passes, after, size) = state, inputs
        weight = weight / size  # now forward times backward is a probability
        passing = take(jnp.where(stage.starts > 0, total[:, None], passing), stage.source)
        total, passes = take(total, stage.source) * weight, take(passes, stage.usage)
        onward = take(after, stage.target)
        refused = (weight * onward) @ (passing * (1 - passes))
        passing = spread(passing * passes * weight[:, None], stage.target)
        usage = spread(total * onward, stage.usage, len(counts))
        return (spread(total, stage.target), passing), (refused, after @ passing, usage)

    root = jnp.zeros(nodes).at[0].set(1)
    _, weights = lax.scan(weigh, jnp.zeros(nodes), (stages, by_calls, by_usage))
    before, (afters, sizes) = lax.scan(backward, root, (stages, weights), reverse=True)
    start = root / before[0], jnp.zeros((nodes, stages.follows.shape[1]))
    _, (refused, accepted, usage) = lax.scan(
        forward, start, (stages, weights, passes, afters, sizes)
    )
    return stages.follows, refused, accepted * stages.ends, usage


def _sums(
    kernel: ProductForm, load: Array, capacity: Array, accept: Array, floor: float, rescue: bool
) -> Any:
    by_kind = floored_log(jnp.zeros_like(load).at[kernel.kind].add(load), floor)
    return sums(kernel, stream_weights(kernel, by_kind), capacity, accept, floor, rescue)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _solve(rescue: bool, kernel: ProductForm, load: Array, capacity: Array, accept: Array) -> Any:
    return _sums(kernel, load, capacity, accept, 0.0, rescue)


@_solve.defjvp
def _solve_jvp(rescue: bool, primals: Any, tangents: Any) -> Any:
    kernel, *numbers = primals
    floored = partial(_sums, kernel, floor=_ALMOST_ZERO, rescue=rescue)
    change = jax.jvp(floored, numbers, list(tangents[1:]))[1]
    return _solve(rescue, *primals), change

"""The reduced-load fixed point for fixed routes (Kelly 1986; Chung and Ross 1993).

Each link and each limit is taken to block independently, and to be offered Poisson traffic thinned
by the others on each route. The unknowns are those reduced loads.
"""

from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from netdesign.blocking.admission_limit import limit_admission
from netdesign.blocking.erlang import Admission, erlang
from netdesign.blocking.fixed_point import FixedPoint, fixed_point
from netdesign.blocking.kernel import Parameters, Solution
from netdesign.blocking.links import CLOSED, LinkModel, blocking_of, log_loss
from netdesign.blocking.precision import padded, padded_size
from netdesign.blocking.sparse import GroupSums
from netdesign.network.arrays import Arrays, Flags, Ints


def width_rows(arrays: Arrays) -> tuple[Ints, Ints]:
    """The distinct bandwidths (W,), and the row among them of each class on each link (S, L)."""
    widths, rows = np.unique(arrays.bandwidth, return_inverse=True)
    return widths, rows.reshape(arrays.bandwidth.shape)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ReducedLoad:
    """A slot is one bandwidth on one link, from a flattened (W, L) array, or else one limit."""

    link_model: LinkModel
    class_slot: Array | np.ndarray  # (S, L)
    over_route: GroupSums  # slots to demands
    over_slot: GroupSums  # demands to slots
    soft_limit: Array | np.ndarray  # (J,)
    limits: int = field(metadata={"static": True})  # K, padded; 0 for none
    thinned: bool = field(metadata={"static": True})  # whether any demand meets two slots

    @classmethod
    def of(cls, arrays: Arrays, binding: Flags) -> "ReducedLoad":
        """Only `binding` links can block."""
        widths, rows = width_rows(arrays)
        links = padded_size(rows.shape[1])
        class_slot = padded(rows, links) * links + np.arange(links)
        kept = binding[arrays.entry_link]
        slot = class_slot[arrays.entry_class, arrays.entry_link][kept]
        slot = np.append(slot, len(widths) * links + arrays.member_limit)
        demand = np.append(arrays.entry_demand[kept], arrays.member_demand)
        return cls(
            LinkModel.of(widths, rows.shape[1]),
            class_slot.astype(np.int32),
            GroupSums.of(demand, slot, chunk=4),
            GroupSums.of(slot, demand, chunk=16),
            arrays.soft_limit,
            padded_size(len(arrays.limit_size)) if len(arrays.limit_size) else 0,
            bool(np.bincount(demand).max() > 1),
        )

    @property
    def work(self) -> float:
        return self.over_route.members.size * 0.7

    def _admission(self, reduced: Array, parameters: Parameters) -> Admission:
        shape = len(self.link_model.widths), len(parameters.capacity)
        on_links, on_limits = jnp.split(reduced, [shape[0] * shape[1]])
        on_links += jnp.zeros_like(on_links).at[self.class_slot].add(parameters.probe)
        links = self.link_model(on_links.reshape(shape), parameters.capacity)
        if not self.limits:
            return Admission(links.blocking.ravel(), links.acceptance.ravel())
        limits = erlang(on_limits, lax.stop_gradient(parameters.calls))
        if len(self.soft_limit):
            soft = limit_admission(on_limits[self.soft_limit], parameters.accept)
            limits = jax.tree.map(lambda all_, own: all_.at[self.soft_limit].set(own), limits, soft)
        return jax.tree.map(jnp.append, links, limits)

    def solve(self, parameters: Parameters) -> Solution:
        slots = len(self.link_model.widths) * len(parameters.capacity) + self.limits
        demands = len(parameters.load)

        def reduce(reduced: Array, parameters: Parameters) -> Array:
            slot = self._admission(reduced, parameters)
            loss = log_loss(slot)
            carried = parameters.load * jnp.exp(-self.over_route(loss, demands))
            reduced = self.over_slot(carried, slots) * jnp.exp(loss)
            # On a closed slot the load has no effect, and its derivative would be rounding noise.
            return jnp.where(slot.acceptance > CLOSED, reduced, lax.stop_gradient(reduced))

        point = FixedPoint(self.over_slot(parameters.load, slots), jnp.zeros(()))
        if self.thinned:
            point = fixed_point(reduce, point.state, parameters)
        slot = self._admission(point.state, parameters)
        loss = self.over_route(log_loss(slot), demands)
        known = jnp.where(jnp.isnan(point.state).any(), jnp.nan, 1)
        return Solution(
            blocking=blocking_of(loss) * known,
            carried=jnp.where(loss < -np.log(2 * CLOSED), parameters.load * jnp.exp(-loss), 0),
            link_blocking=slot.blocking[self.class_slot],
            link_acceptance=slot.acceptance[self.class_slot],
            residual=point.residual,
        )

"""The reduced-load fixed point for fixed routes (Kelly 1986; Chung and Ross 1993).

Each link and each limit is taken to block independently, and to be offered Poisson traffic thinned
by the others on each route. The unknowns are those reduced loads.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from netdesign.blocking.admission_limit import LimitModel
from netdesign.blocking.erlang import Admission
from netdesign.blocking.fixed_point import FixedPoint, fixed_point
from netdesign.blocking.kernel import Parameters, Solution
from netdesign.blocking.links import CLOSED, blocking_of, log_loss, width_rows
from netdesign.blocking.precision import padded, padded_size
from netdesign.blocking.sparse import GroupSums
from netdesign.network.arrays import Arrays, Flags


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ReducedLoad:
    """A slot is one bandwidth on one link, from a flattened (W, L) array, or else one limit."""

    link_model: Any  # a `LinkModel`, or another with `widths` and the same call
    class_slot: Array | np.ndarray  # (S, L)
    over_route: GroupSums  # slots to demands
    limits: LimitModel | None
    thinned: bool = field(metadata={"static": True})  # whether any demand meets two slots

    @classmethod
    def of(cls, arrays: Arrays, binding: Flags, link_model: Any) -> "ReducedLoad":
        """Only `binding` links can block."""
        widths, rows = width_rows(arrays)
        links = padded_size(rows.shape[1])
        class_slot = padded(rows, links) * links + np.arange(links)
        kept = binding[arrays.entry_link]
        slot = class_slot[arrays.entry_class, arrays.entry_link][kept]
        slot = np.append(slot, len(widths) * links + arrays.member_limit)
        demand = np.append(arrays.entry_demand[kept], arrays.member_demand)
        return cls(
            link_model,
            class_slot.astype(np.int32),
            GroupSums.of(demand, slot, chunks=(4, 16)),
            LimitModel.of(arrays),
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
        if self.limits is None:
            return Admission(links.blocking.ravel(), links.acceptance.ravel())
        return jax.tree.map(jnp.append, links, self.limits(on_limits, parameters))

    def solve(self, parameters: Parameters, rescue: bool) -> Solution:
        slots = len(self.link_model.widths) * len(parameters.capacity)
        slots += 0 if self.limits is None else len(parameters.calls)
        demands = len(parameters.load)

        def reduce(reduced: Array, parameters: Parameters) -> Array:
            slot = self._admission(reduced, parameters)
            loss = log_loss(slot)
            carried = parameters.load * jnp.exp(-self.over_route(loss, demands))
            reduced = self.over_route.back(carried, slots) * jnp.exp(loss)
            # On a closed slot the load has no effect, and its derivative would be rounding noise.
            return jnp.where(slot.acceptance > CLOSED, reduced, lax.stop_gradient(reduced))

        point = FixedPoint(self.over_route.back(parameters.load, slots), jnp.zeros(()))
        if self.thinned:
            point = fixed_point(
                reduce, point.state, parameters, parameters.search[1], rescue=rescue
            )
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

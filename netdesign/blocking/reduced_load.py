"""The reduced-load fixed point for fixed routes (Kelly 1986; Chung and Ross 1993).

Each link is taken to block independently, and to be offered Poisson traffic thinned by the other
links of each route. The unknowns are those reduced loads, one for each bandwidth on each link.
"""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from netdesign.blocking.fixed_point import fixed_point
from netdesign.blocking.kernel import Parameters, Solution
from netdesign.blocking.links import CLOSED, LinkModel, blocking_of, log_loss
from netdesign.blocking.precision import padded, padded_size
from netdesign.blocking.sparse import GroupSums
from netdesign.network.arrays import Arrays, Ints


def width_rows(arrays: Arrays) -> tuple[Ints, Ints]:
    """The distinct bandwidths (W,), and the row among them of each class on each link (S, L)."""
    widths, rows = np.unique(arrays.bandwidth, return_inverse=True)
    return widths, rows.reshape(arrays.bandwidth.shape)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ReducedLoad:
    """A slot is one bandwidth on one link: entry (row, link) of a (W, L) array, flattened."""

    link_model: LinkModel
    class_slot: Array | np.ndarray  # (S, L)
    over_route: GroupSums  # slots to demands
    over_slot: GroupSums  # demands to slots

    @classmethod
    def of(cls, arrays: Arrays) -> "ReducedLoad":
        widths, rows = width_rows(arrays)
        links = padded_size(rows.shape[1])
        class_slot = padded(rows, links) * links + np.arange(links)
        slot, demand = class_slot[arrays.entry_class, arrays.entry_link], arrays.entry_demand
        return cls(
            LinkModel.of(widths, rows.shape[1]),
            class_slot.astype(np.int32),
            GroupSums.of(demand, slot, chunk=4),
            GroupSums.of(slot, demand, chunk=16),
        )

    def solve(self, parameters: Parameters) -> Solution:
        shape = len(self.link_model.widths), len(parameters.capacity)
        slots, demands = shape[0] * shape[1], len(parameters.load)
        probe = jnp.zeros(slots).at[self.class_slot].add(parameters.probe)

        def reduce(reduced: Array, given: tuple[Array, Array, Array]) -> Array:
            load, capacity, probe = given
            link = self.link_model((reduced + probe).reshape(shape), capacity)
            loss = log_loss(link).ravel()
            carried = load * jnp.exp(-self.over_route(loss, demands))
            reduced = self.over_slot(carried, slots) * jnp.exp(loss)
            # On a closed slot the load has no effect, and its derivative would be rounding noise.
            return jnp.where(link.acceptance.ravel() > CLOSED, reduced, lax.stop_gradient(reduced))

        offered = self.over_slot(parameters.load, slots)
        point = fixed_point(reduce, offered, (parameters.load, parameters.capacity, probe))
        link = self.link_model((point.state + probe).reshape(shape), parameters.capacity)
        loss = self.over_route(log_loss(link).ravel(), demands)
        known = jnp.where(jnp.isnan(point.state).any(), jnp.nan, 1)
        return Solution(
            blocking=blocking_of(loss) * known,
            carried=jnp.where(loss < -np.log(2 * CLOSED), parameters.load * jnp.exp(-loss), 0),
            link_blocking=link.blocking.ravel()[self.class_slot],
            link_acceptance=link.acceptance.ravel()[self.class_slot],
            residual=point.residual,
        )

"""The integer program that every feasible design satisfies, so that its bound is a proof.

Each slot has a `loss`, as a fraction of the most that it may have, and a `position` for its load
(see `link_bounds`). Three kinds of row tie them to the capacities: losses add up to no more than
the target along each route; a position is at least what the other links' losses leave of the load
(Jensen's inequality); and a loss lies above planes in capacity and position, added as needed.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from netdesign.design.capacity_model import capacity_in
from netdesign.design.highs import SMALLEST, linear
from netdesign.design.link_bounds import LinkBounds, LinkTable
from netdesign.network.arrays import Floats

_FIRST_LEVELS = (0.7, 0.3, 0.12, 0.04, 0.01)
_SLACK = 1e-8
_MOST_TERMS = 150_000


class _Plane(NamedTuple):
    """loss >= intercept + per_unit x (capacity - origin) + tilt @ position"""

    intercept: float
    per_unit: float
    origin: int
    tilt: Floats

    def at(self, capacity: float, position: Floats) -> float:
        return (
            self.intercept + self.per_unit * (capacity - self.origin) + float(self.tilt @ position)
        )


def usable(tilts: Floats) -> Floats:
    """Within the range that HiGHS takes."""
    return np.where(tilts > SMALLEST, np.minimum(tilts, 1e4), 0)


def _best_plane(
    table: LinkTable, row: int, cap: float, capacity: float, position: Floats
) -> _Plane:
    """The highest valid plane found over one point. Any tilt and slope give a valid one."""
    sizes = table.capacity
    split = int(np.clip(np.searchsorted(sizes, capacity, "right"), 1, max(len(sizes) - 1, 1)))
    origin = int(sizes[split - 1])
    near = table.slope[:, row, :, split - 1 : split + 1]
    tilts = near[:: max(len(near) // 2, 1)].transpose(0, 2, 1).reshape(-1, near.shape[1]) / cap
    planes = []
    for tilt in usable(tilts):
        height = table.intercepts(row, tilt * cap) / cap
        per_unit = min(_hull_slope(sizes, height, split), 0)
        per_unit = per_unit if per_unit < -SMALLEST / 50 else 0.0
        intercept = (height - per_unit * (sizes - origin)).min() - _SLACK
        planes.append(_Plane(float(intercept), per_unit, origin, tilt))
    return max(planes, key=lambda plane: plane.at(capacity, position))


def _hull_slope(x: np.ndarray, y: Floats, split: int) -> float:
    """The slope of the lower convex hull between points `split - 1` and `split`."""
    if len(x) == 1:
        return 0.0
    left = split - 1
    for _ in range(8):
        right = split + int(np.argmin((y[split:] - y[left]) / (x[split:] - x[left])))
        slopes = (y[right] - y[:split]) / (x[right] - x[:split])
        if (best := int(np.argmax(slopes))) == left:
            break
        left = best
    return float(slopes[best])


def tying_block(bounds: LinkBounds) -> pyo.Block:
    """Each slot's `loss` and `position`, and the rows that tie them to other links'."""
    cap, used = bounds.cap.ravel(), bounds.slots.used
    block = pyo.Block(concrete=True)
    block.loss = pyo.Var(np.flatnonzero(np.isfinite(cap)).tolist(), bounds=(0, 1), initialize=0)
    block.position = pyo.Var(np.flatnonzero(used).tolist(), bounds=(0, 1), initialize=0)

    def sums(matrix: sparse.csr_array) -> Iterator[tuple[Any, float]]:
        """Each row times the losses, without its tiny terms; and the most that those add."""
        for part in map(slice, matrix.indptr[:-1], matrix.indptr[1:]):
            weight = matrix.data[part] * cap[slots := matrix.indices[part]]
            small = weight <= SMALLEST
            losses = (block.loss[slot] for slot in slots.tolist())
            yield linear(np.where(small, 0, weight), losses), weight[small].sum()

    block.route = pyo.ConstraintList()
    for lost, _ in sums(bounds.usage(bounds.routes)):
        block.route.add(lost <= 1)
    block.thinning = pyo.ConstraintList()
    thinned, matrix, least = bounds.thinning
    for slot, low, (lost, rest) in zip(thinned.tolist(), least, sums(matrix), strict=True):
        block.thinning.add(block.position[slot] + lost >= low - rest)
    return block


class Relaxation:
    """Builds the block `blocking` on a purchasing model, and tightens it on any copy of that."""

    def __init__(self, bounds: LinkBounds) -> None:
        self.bounds = bounds
        self._cap = bounds.cap.ravel()

    @property
    def affordable(self) -> bool:
        """Whether HiGHS can be expected to solve it."""
        bounds = self.bounds
        return bounds.thinning[1].nnz + bounds.slots.hops[bounds.routes].sum() <= _MOST_TERMS

    def build(self, model: pyo.ConcreteModel) -> None:
        """Add the block, unless the model has it."""
        if model.component("blocking") is not None:
            return
        bounds, cap = self.bounds, self._cap
        model.blocking = block = tying_block(bounds)
        block.fewest = pyo.Constraint(model.links)
        for name, table in zip(model.links, bounds.tables, strict=True):
            block.fewest[name] = model.capacity[name] >= int(table.capacity[0])
        block.planes = pyo.ConstraintList()
        for link, table in enumerate(bounds.tables):
            for row, slot in self._capped(link):
                crossings = (np.argmax(table.floor[row] <= f * cap[slot]) for f in _FIRST_LEVELS)
                for index in sorted(set(crossings)):
                    middle = np.full(len(table.rows), 0.5)
                    self._add(model, link, row, table.capacity[index] - 0.5, middle, 0.0)

    def _slots_of(self, link: int) -> list[int]:
        return self.bounds.slots_of(link).tolist()

    def _capped(self, link: int) -> list[tuple[int, int]]:
        return [(r, s) for r, s in enumerate(self._slots_of(link)) if np.isfinite(self._cap[s])]

    def _add(
        self,
        model: pyo.ConcreteModel,
        link: int,
        row: int,
        capacity: float,
        position: Floats,
        above: float,
    ) -> bool:
        """Add the best plane over a point, if it is higher there than `above`."""
        slots, block = self._slots_of(link), model.blocking
        plane = _best_plane(
            self.bounds.tables[link], row, self._cap[slots[row]], capacity, position
        )
        if plane.at(capacity, position) <= above:
            return False
        variables = [model.capacity[self.bounds.decision.names[link]]]
        variables += [block.position[slot] for slot in slots]
        rise = linear([plane.per_unit, *plane.tilt], variables)
        least = plane.intercept - plane.per_unit * plane.origin
        block.planes.add(block.loss[slots[row]] - rise >= least)
        return True

    def tighten(self, model: pyo.ConcreteModel, tolerance: float, offset: int = 0) -> int:
        """Add the planes that the loaded solution breaks, or those `offset` units to its side."""
        added = 0
        for link, capacity in enumerate(capacity_in(model)):
            position = np.array([model.blocking.position[j].value for j in self._slots_of(link)])
            for row, slot in self._capped(link):
                above = 0 if offset else model.blocking.loss[slot].value + tolerance
                added += self._add(model, link, row, capacity + offset, position, above)
        return added

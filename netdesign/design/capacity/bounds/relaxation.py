"""The integer program that every feasible design satisfies, so that its bound is a proof.

Each tier has a `loss`, as a fraction of the most that it may have, and a `position` for its load
(see `tables`). Three kinds of row tie them to the capacities: losses add up to no more than
the target along each route; a position is at least what the other links' losses leave of the load
(Jensen's inequality); and a loss lies above planes in capacity and position, added as needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from netdesign.array_types import Floats
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.tables import LinkTable
from netdesign.design.capacity.space.purchasing import capacity_in
from netdesign.design.core.highs import SMALLEST, linear
from netdesign.design.core.modelling import pyo

# The first planes touch where a link's loss is these parts of the most that it may have.
_FIRST_LEVELS = (0.7, 0.3, 0.12, 0.04, 0.01)
_SLACK = 1e-8  # by which a plane is lowered, so that rounding cannot make it cut off a design
_STEEPEST = 1e4  # tilt; steeper planes make HiGHS lose accuracy
_FLATTEST = SMALLEST / 50  # slope in capacity, still above what HiGHS drops
_HULL_ROUNDS = 8  # any slope gives a valid plane, so the search for the best one may stop early
_MOST_TERMS = 150_000  # past this, HiGHS does not solve the linear program within the deadline


class _Plane(NamedTuple):
    """loss >= intercept + per_unit x (capacity - origin) + tilt @ position"""

    intercept: float
    per_unit: float
    origin: int
    tilt: Floats

    def at(self, capacity: float, position: Floats) -> float:
        along = self.per_unit * (capacity - self.origin)
        return self.intercept + along + float(self.tilt @ position)


def usable(tilts: Floats) -> Floats:
    """Tilts moved into the range that HiGHS takes. Any tilt gives a valid plane."""
    return np.where(tilts > SMALLEST, np.minimum(tilts, _STEEPEST), 0)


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
        per_unit = per_unit if per_unit < -_FLATTEST else 0.0
        intercept = (height - per_unit * (sizes - origin)).min() - _SLACK
        planes.append(_Plane(float(intercept), per_unit, origin, tilt))
    return max(planes, key=lambda plane: plane.at(capacity, position))


def _hull_slope(x: np.ndarray, y: Floats, split: int) -> float:
    """The slope of the lower convex hull between points `split - 1` and `split`."""
    if len(x) == 1:
        return 0.0
    left = split - 1
    for _ in range(_HULL_ROUNDS):
        right = split + int(np.argmin((y[split:] - y[left]) / (x[split:] - x[left])))
        slopes = (y[right] - y[:split]) / (x[right] - x[:split])
        if (best := int(np.argmax(slopes))) == left:
            break
        left = best
    return float(slopes[best])


def _tying_block(bounds: LinkBounds) -> pyo.Block:
    """Each tier's `loss` and `position`, and the rows that tie them to other links'."""
    cap, used = bounds.cap.ravel(), bounds.tiers.used
    block = pyo.Block(concrete=True)
    block.loss = pyo.Var(np.flatnonzero(np.isfinite(cap)).tolist(), bounds=(0, 1), initialize=0)
    block.position = pyo.Var(np.flatnonzero(used).tolist(), bounds=(0, 1), initialize=0)

    def sums(matrix: sparse.csr_array) -> Iterator[tuple[Any, float]]:
        """Each row times the losses, without its tiny terms; and the most that those add."""
        for part in map(slice, matrix.indptr[:-1], matrix.indptr[1:]):
            weight = matrix.data[part] * cap[tiers := matrix.indices[part]]
            small = weight <= SMALLEST
            losses = (block.loss[tier] for tier in tiers.tolist())
            yield linear(np.where(small, 0, weight), losses), weight[small].sum()

    block.route = pyo.ConstraintList()
    for lost, _ in sums(bounds.usage(bounds.routes_of_each_width)):
        block.route.add(lost <= 1)
    block.thinning = pyo.ConstraintList()
    thinned, matrix, least = bounds.thinning
    for tier, low, (lost, rest) in zip(thinned.tolist(), least, sums(matrix), strict=True):
        block.thinning.add(block.position[tier] + lost >= low - rest)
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
        return (
            bounds.thinning[1].nnz + bounds.tiers.hops[bounds.routes_of_each_width].sum()
            <= _MOST_TERMS
        )

    def build(self, model: pyo.ConcreteModel) -> None:
        """Add the block, unless the model has it."""
        if model.component("blocking") is not None:
            return
        bounds, cap = self.bounds, self._cap
        model.blocking = block = _tying_block(bounds)
        block.fewest = pyo.Constraint(model.links)
        for name, fewest in zip(model.links, bounds.floor.tolist(), strict=True):
            block.fewest[name] = model.capacity[name] >= fewest
        block.planes = pyo.ConstraintList()
        for column, table in enumerate(bounds.tables):
            for row, tier in self._capped(column):
                crossings = (np.argmax(table.floor[row] <= f * cap[tier]) for f in _FIRST_LEVELS)
                for index in sorted(set(crossings)):
                    middle = np.full(len(table.rows), 0.5)
                    self._add(model, column, row, table.capacity[index] - 0.5, middle, 0.0)

    def _tiers_of(self, column: int) -> list[int]:
        return self.bounds.tiers_of(column).tolist()

    def _capped(self, column: int) -> list[tuple[int, int]]:
        return [(r, s) for r, s in enumerate(self._tiers_of(column)) if np.isfinite(self._cap[s])]

    def _add(
        self,
        model: pyo.ConcreteModel,
        column: int,
        row: int,
        capacity: float,
        position: Floats,
        above: float,
    ) -> bool:
        """Add the best plane over a point, if it is higher there than `above`."""
        tiers, block = self._tiers_of(column), model.blocking
        plane = _best_plane(
            self.bounds.tables[column], row, self._cap[tiers[row]], capacity, position
        )
        if plane.at(capacity, position) <= above:
            return False
        variables = [model.capacity[self.bounds.links.names[self.bounds.tiers.link_of[column]]]]
        variables += [block.position[tier] for tier in tiers]
        rise = linear([plane.per_unit, *plane.tilt], variables)
        least = plane.intercept - plane.per_unit * plane.origin
        block.planes.add(block.loss[tiers[row]] - rise >= least)
        return True

    def tighten(self, model: pyo.ConcreteModel, tolerance: float, offset: int = 0) -> int:
        """Add the planes that the loaded solution breaks, or those `offset` units to its side."""
        added = 0
        for column, capacity in enumerate(capacity_in(model)[self.bounds.tiers.link_of]):
            position = np.array([model.blocking.position[j].value for j in self._tiers_of(column)])
            for row, tier in self._capped(column):
                above = 0 if offset else model.blocking.loss[tier].value + tolerance
                added += self._add(model, column, row, capacity + offset, position, above)
        return added

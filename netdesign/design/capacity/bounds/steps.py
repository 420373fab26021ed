"""Integer programs over some options of each link, with a variable for each step up among them.

Branching on "at least this capacity" splits a link's range in two. Branching on "just this
capacity" would rule out one option at a time, which proves far less in the same time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.relaxation import usable
from netdesign.design.capacity.space.purchasing import COST_SIZE
from netdesign.design.core import Deadline
from netdesign.design.core.highs import INTEGER_MARGIN
from netdesign.design.core.matrix_program import MatrixProgram

_PASSES = 3  # of raising the least loads, each of which leaves less room for thinning
_RAISING_TIME = 0.5  # of the time left, at most, for those passes
_ROUNDING = 1e-9  # of a row, which is scaled to about 1


class Rows(NamedTuple):
    """`matrix` @ variables + `first`. As constraints, these may not be above 0."""

    matrix: sparse.csr_array
    first: Floats

    def times(self, factor: sparse.csr_array) -> "Rows":
        return Rows(factor @ self.matrix, factor @ self.first)


class Steps:
    """The designs that cost up to `aim`, and give each link an option that is `kept`.

    There are Y steps and T tiers. A loss is a fraction of its tier's cap. Planes are made to touch
    near the capacities `likely` (L,).
    """

    def __init__(self, bounds: LinkBounds, kept: list[Flags], likely: Floats, aim: float) -> None:
        self._bounds, self._aim, self._link_of = bounds, aim, bounds.tiers.link_of.tolist()
        self._options = [own[flags] for own, flags in zip(bounds.options, kept, strict=True)]
        self._starts = np.cumsum([0, *(len(own) - 1 for own in self._options)])
        self._near = [
            np.abs(own - at).argmin() for own, at in zip(self._options, likely, strict=True)
        ]
        entries = [bounds.entries(c)[kept[link]] for c, link in enumerate(self._link_of)]
        self._tables = [own.select(at) for own, at in zip(bounds.tables, entries, strict=True)]
        self._cap = cap = np.where(np.isfinite(bounds.cap), bounds.cap, 0).ravel()
        self._usage = sparse.csr_array(bounds.usage(bounds.routes) @ sparse.diags_array(cap))
        self._routed = np.bincount(self._usage.indices, minlength=len(cap)) > 0  # (T,)
        self._thinned, thinning, self._least = bounds.thinning
        self._thinning = sparse.csr_array(thinning @ sparse.diags_array(cap))
        self._ceilings = self._by_tier(
            (column, tier, bounds.ceilings[column][row, entries[column]] / cap[tier])
            for column, row, tier in self._tiers(cap > 0)
        )
        prices = [own[flags] for own, flags in zip(bounds.prices, kept, strict=True)]
        self._cost = np.concatenate([np.diff(own) for own in prices]) * COST_SIZE / aim
        self._spare = COST_SIZE * (1 - sum(own[0] for own in prices) / aim)

    def with_loads(self) -> Rows:
        """Rows over the steps (Y,), and then each tier's loss (T,) and position (T,)."""
        size, heights, tilts, owners = len(self._cap), [], [], list[int]()
        for column, row, tier in self._tiers(self._routed):
            table, cap = self._tables[column], self._cap[tier]
            near = self._near[self._link_of[column]]
            slopes = table.slope[len(table.slope) // 2, row, :, max(near - 1, 0) : near + 2].T
            for tilt in np.unique(np.vstack([usable(slopes / cap), 0 * slopes[0]]), axis=0):
                heights.append((column, len(owners), table.intercepts(row, tilt * cap) / cap))
                tilts += [
                    (len(owners), *own)
                    for own in zip(self._bounds.tiers_of(column), tilt, strict=True)
                ]
                owners.append(tier)
        floors, unit = self._by_row(heights, len(owners)), sparse.eye_array(size, format="csr")
        blocks = [
            [floors.matrix, -unit[owners], _matrix(tilts, (len(owners), size))],
            [-self._ceilings.matrix, unit, None],
            [None, self._usage, None],
            [None, -self._thinning, -unit[self._thinned]],
        ]
        first = floors.first, -self._ceilings.first, -np.ones(self._usage.shape[0]), self._least
        return Rows(sparse.block_array(blocks, format="csr"), np.concatenate(first))

    def with_fixed_loads(self, deadline: Deadline) -> Rows:
        """Rows over the steps alone, with each column's load at the least that it can be.

        That is found by a linear program, in which every other link loses all that it can.
        """
        lowest = np.zeros(len(self._tables))
        thinning = self._ceilings.times(self._thinning)
        with deadline.brought_forward(_RAISING_TIME, hurrying=False):
            for _ in range(_PASSES):
                program = self._program(self._routes_at(lowest), deadline)
                for column, table in enumerate(self._tables):
                    weight = np.zeros(len(self._cap))
                    weight[self._bounds.tiers_of(column)] = self._direction(column)
                    if deadline.expired or not (len(table.rows) and weight[self._thinned].any()):
                        continue
                    weight = weight[self._thinned]
                    least = program.least(-weight @ thinning.matrix)
                    least += float(weight @ (self._least - thinning.first)) - _ROUNDING
                    lowest[column] = np.clip(least, lowest[column], 1)
        return self._routes_at(lowest)

    def cheapest(
        self, rows: Rows, gap: float, deadline: Deadline, proving: bool
    ) -> tuple[float, Floats | None]:
        """A bound on cost of up to the aim, and the best capacities (L,) that `rows` allow."""
        if deadline.expired:
            return -np.inf, None
        if not rows.matrix.shape[1]:  # one option for each link, and nothing to solve
            allowed = self._spare >= 0 and (rows.first <= _ROUNDING).all()
            only = np.concatenate(self._options).astype(float) if allowed else None
            return self._aim * (1 - self._spare / COST_SIZE * allowed), only
        program, steps = self._program(rows, deadline), len(self._cost)
        cost = np.pad(self._cost, (0, rows.matrix.shape[1] - steps))
        outcome = program.solve(cost, steps, self._spare, gap * COST_SIZE, deadline.left, proving)
        short = 0 if outcome.bound >= self._spare else self._spare - outcome.bound + INTEGER_MARGIN
        bound = self._aim * (1 - short / COST_SIZE)
        if outcome.objective is None:
            return bound, None
        taken = np.split(program.values[:steps] > 0.5, self._starts[1:-1])
        pairs = zip(self._options, taken, strict=True)
        return bound, np.array([own[flags.sum()] for own, flags in pairs], float)

    def _direction(self, column: int) -> Floats:
        """(R,) how a column's positions count towards its widest calls' loss; they sum to 1."""
        table = self._tables[column]
        if not len(table.rows):
            return np.zeros(0)
        slope = table.slope[-1, -1, :, : self._near[self._link_of[column]] + 1].sum(axis=1)
        return slope / (slope.sum() or 1)

    def _routes_at(self, lowest: Floats) -> Rows:
        """The targets, if `_direction` @ positions is at least `lowest` (C,) in each column."""
        floors = []
        for column, row, tier in self._tiers(self._routed):
            table, direction = self._tables[column], self._direction(column)
            counted = direction > 0
            slopes = table.slope[:, row, counted] / direction[counted, None]
            slope = slopes.min(axis=1) if counted.any() else 0
            floor = (table.base[:, row] + slope * lowest[column]).max(axis=0)
            floors.append((column, tier, floor / self._cap[tier]))
        used = self._by_tier(iter(floors)).times(self._usage)
        return Rows(used.matrix, used.first - 1)

    def _program(self, rows: Rows, deadline: Deadline) -> MatrixProgram:
        """With the rows that keep steps in their order, and the cost within the aim."""
        steps, width = len(self._cost), rows.matrix.shape[1]
        later = np.setdiff1d(np.arange(steps), self._starts)
        unit = sparse.eye_array(width, format="csr")
        cost = sparse.csr_array(np.pad(self._cost, (0, width - steps))[None])
        matrix = sparse.vstack([rows.matrix, unit[later] - unit[later - 1], cost])
        most = np.r_[_ROUNDING - rows.first, np.zeros(len(later)), self._spare + _ROUNDING]
        return MatrixProgram(matrix, most, deadline)

    def _tiers(self, wanted: Flags) -> Iterator[tuple[int, int, int]]:
        """The column, the row in its table, and the number of each tier that is `wanted` (T,)."""
        for column in range(len(self._tables)):
            for row, tier in enumerate(self._bounds.tiers_of(column).tolist()):
                if wanted[tier]:
                    yield column, row, tier

    def _by_tier(self, values: Iterator[tuple[int, int, Floats]]) -> Rows:
        return self._by_row(list(values), len(self._cap))

    def _by_row(self, values: list[tuple[int, int, Floats]], rows: int) -> Rows:
        """From the column, the row, and its value at each of that column's options."""
        first, entries = np.zeros(rows), []
        for column, row, own in values:
            first[row], start = own[0], self._starts[self._link_of[column]]
            entries += [
                (row, start + step, rise) for step, rise in enumerate(np.diff(own).tolist())
            ]
        return Rows(_matrix(entries, (rows, self._starts[-1])), first)


def _matrix(entries: list[tuple[int, int, float]], shape: tuple[int, int]) -> sparse.csr_array:
    row, column, value = np.array(entries, float).reshape(-1, 3).T
    places: tuple[Ints, Ints] = row.astype(np.int64), column.astype(np.int64)
    return sparse.csr_array((value, places), shape=shape)

"""Gokbayrak and Cassandras's surrogate problem: real thresholds, stepped along estimated slopes.

The network runs at the nearest whole thresholds that fit. Between whole numbers the objective is
taken as linear, so its slope is the phantom estimate above the operated point and the marked one
below it.

A constant step must suit the size of the slopes, and keeps crossing the optimum. So by default each
threshold has its own stride in slots, which never falls below half a slot. Both slopes enter the
step, so it rests where they bracket the price of the links. Where calls take several units, the
settled point is improved by whole slots.
"""

import numpy as np
from scipy import optimize, sparse

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.admission.partition import Partition

_WHOLE = 1e-4  # a threshold this near to a whole number is one
_LONGER, _SHORTER, _RESTING = 1.5, 0.5, 0.8
_FLATTEST = 1e-6  # of the steepest slope
_LEAST_STRIDE = 0.5  # in slots; strides that shrank further could not follow a change of load
_MOST_STRIDE = 64  # in reaches
_STILL, _SETTLED = 0.2, 3  # moves this short, so many times running
_NODES = 200


class Surrogate:
    """`point` is the paper's tau, and `operated` its T.

    A `step_size` gives the paper's step, which keeps crossing an optimum. Without one, the step
    takes both slopes into account, so that it rests on a whole number where they bracket the price
    of the links. Each threshold then has a stride of its own, in slots: longer while it keeps its
    direction, and shorter when it turns back. Its slopes are divided by their own size, so the
    scale of the blocking does not matter, and the projection is in that same metric.

    Where calls take several units, rounding wastes room. So once the point has settled, the
    operated thresholds go on by whole slots.
    """

    def __init__(self, partition: Partition, start: Ints, step_size: float | None) -> None:
        self._partition, self._step_size = partition, step_size
        self.point, self.operated = start.astype(float), start
        self._reach = np.maximum(partition.most / 4, 1)
        self._stride = np.minimum(self._reach, 1 + np.sqrt(start) / 2)
        self._last_move = np.zeros(len(start))
        self._widest, self._settled = partition.takes.max(), 0

    def step(self, marked: Floats, phantom: Floats, resolution: Floats) -> None:
        """Move, given what one slot fewer would lose and one more would gain.

        `resolution` is the least slope that could have been seen.
        """
        if self._step_size is not None:
            rising = self.point > self.operated - _WHOLE  # a whole threshold is nudged upwards
            self.point = self._constant_step(self._step_size * np.where(rising, phantom, marked))
            self.operated = nearest_feasible(self._partition, self.point)
            return
        # Blocking is convex in the threshold, so slopes in the wrong order are noise.
        mean = np.where(self.operated > 0, (marked + phantom) / 2, phantom)
        marked, phantom = np.maximum(marked, mean), np.minimum(phantom, mean)
        if self._widest > 1 and self._settled >= _SETTLED:
            self.operated = self._best_neighbour(marked, phantom)
            if abs(self.operated - self.point).max() > self._widest + 1:  # the load has changed
                self.point, self._settled = self.operated.astype(float), 0
            return
        self.point = self._adaptive_step(marked, phantom, resolution)
        self._settled = self._settled + 1 if abs(self._last_move).max() < _STILL else 0
        self.operated = nearest_feasible(self._partition, self.point)

    def _best_neighbour(self, marked: Floats, phantom: Floats) -> Ints:
        """The best thresholds within one slot of the present ones, by both slopes."""
        partition, present = self._partition, self.operated
        falls = np.flatnonzero(present > partition.least)
        takes = sparse.hstack([partition.takes, -partition.takes[:, falls]], "csc")
        worth = np.append(phantom, -marked[falls]) / (marked.max() or 1)
        worth[len(present) :] -= 1e-6  # of equals, stay
        chosen = _packed(worth, takes, partition.room - partition.takes @ present)
        moved = present + chosen[: len(present)]
        moved[falls] -= chosen[len(present) :]
        return moved

    def _constant_step(self, move: Floats) -> Floats:
        partition = self._partition
        takes, room = partition.takes, partition.room
        # A demand that uses one link alone can take whatever is left of it at no cost to others,
        # so such links are kept full. The paper's Table I does the same.
        full = takes @ (np.diff(takes.indptr) == 1) > 0
        least, most = partition.least.astype(float), np.full(len(move), np.inf)
        return projected(takes, room, self.point + move, np.ones(len(move)), least, most, full)

    def _adaptive_step(self, marked: Floats, phantom: Floats, resolution: Floats) -> Floats:
        partition, point = self._partition, self.point
        scale = np.maximum(marked, resolution)
        sizes = self._stride / np.maximum(scale, _FLATTEST * scale.max() + 1e-300)
        reach = np.minimum(self._stride, self._reach)
        low = np.maximum(partition.least, point - reach)
        high = np.maximum(low, point + reach)
        if (partition.takes @ low > partition.room).any():  # the start is below a target
            low = partition.least.astype(float)
        # Each threshold is the sum of two parts, one on either side of the operated point.
        kink = np.clip(self.operated, low, high)
        parts = projected(
            sparse.hstack([partition.takes] * 2, "csc"),
            partition.room,
            np.append(point + sizes * marked, point + sizes * phantom - kink),
            np.append(sizes, sizes),
            np.append(low, np.zeros(len(low))),
            np.append(kink, high - kink),
        )
        moved = parts.reshape(2, -1).sum(axis=0)
        move = np.where(abs(moved - point) < _WHOLE, 0, moved - point)
        turn = np.sign(move * self._last_move)
        self._stride *= np.select([turn > 0, turn < 0], [_LONGER, _SHORTER], _RESTING)
        self._stride = self._stride.clip(_LEAST_STRIDE, _MOST_STRIDE * self._reach)
        self._last_move = move
        return moved


def projected(
    takes: sparse.csc_array,
    room: Ints,
    wanted: Floats,
    sizes: Floats,
    low: Floats,
    high: Floats,
    full: Flags | bool = False,
) -> Floats:
    """The point in bounds that fits the links and has the least sum of distance^2 / `sizes`.

    The `full` links have nothing left over. It is found from the dual, which has a price for each
    link and no other constraint.
    """
    sizes, across = sizes / sizes.min(), takes.T
    scale = 1 / np.sqrt(np.maximum(takes.power(2) @ sizes, 1))

    def point(price: Floats) -> Floats:
        return np.clip(wanted - sizes * (across @ (price * scale)), low, high)

    def dual(price: Floats) -> tuple[float, Floats]:
        at = point(price)
        slack = (room - takes @ at) * scale
        return (price * slack).sum() - ((at - wanted) ** 2 / sizes).sum() / 2, slack

    # L-BFGS-B's linear algebra runs on threads, which take many times longer on a busy machine.
    options = {"ftol": 0, "xtol": 0, "gtol": 1e-10, "maxfun": 2000, "stepmx": 1e15}
    start, bounds = np.zeros(len(room)), optimize.Bounds(np.where(full, -np.inf, 0), np.inf)
    best = optimize.minimize(dual, start, jac=True, method="TNC", bounds=bounds, options=options)
    at = point(best.x)
    # Whatever the solver left over is taken back, so that the point always fits.
    above, spare = takes @ (at - low), room - takes @ low
    kept = np.where(above > spare, spare / np.maximum(above, 1e-300), 1).clip(0)
    return low + (at - low) * np.minimum.reduceat(kept[takes.indices], takes.indptr[:-1])


def nearest_feasible(partition: Partition, point: Floats) -> Ints:
    """The nearest thresholds that fit, among those that round each of `point` up or down."""
    floor = np.floor(point + 1e-9).astype(np.int64)
    if (partition.takes @ floor > partition.room).any():
        floor = np.floor(point).astype(np.int64)
    nearer = 2 * (point - floor) - 1  # what rounding up takes off the squared distance
    up = np.flatnonzero(nearer > 0)
    takes, room = partition.takes[:, up], partition.room - partition.takes @ floor
    floor[up] += 1 if (takes.sum(axis=1) <= room).all() else _packed(nearer[up], takes, room)
    return floor


def _packed(worth: Floats, takes: sparse.csc_array, room: Ints) -> Ints:
    """The choice of columns, 0 or 1 each, that fits and is worth most; none if none is found."""
    found = optimize.milp(
        -worth,
        integrality=np.ones(len(worth)),
        bounds=optimize.Bounds(0, 1),
        constraints=optimize.LinearConstraint(takes, ub=room),
        options={"node_limit": _NODES, "mip_rel_gap": 0},
    ).x
    chosen = np.rint(np.zeros(len(worth)) if found is None else found).astype(np.int64)
    return chosen * (takes @ chosen <= room).all() * ((worth * chosen).sum() > 0)

"""The best partition, by an integer program.

Erlang B is convex in the threshold, so the objective is a sum of convex pieces that need no binary
variables. Each piece is the upper envelope of the lines through some pairs of neighbouring points,
which can only be too low; lines are added until it is exact at the answer.

HiGHS's tolerances are absolute. So the objective is divided by that of the best design so far, and
has only positive terms, which do not cancel. It is solved again if the answer is far smaller.
"""

from __future__ import annotations

import heapq
import math

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.blocking.link.formulas import erlang_b
from netdesign.blocking.link.inverses import erlang_b_capacity
from netdesign.design.admission.partition import Partition
from netdesign.design.core import Deadline, Problem
from netdesign.design.core.highs import Solver, linear
from netdesign.design.core.modelling import pyo

_SIZE = 1e5  # of the scaled objective
# Lines are placed at these distances from a threshold: every unit near it, then ever fewer.
_OFFSETS = np.unique(np.r_[0:8, np.rint(8 * 1.5 ** np.arange(36))].astype(np.int64))
_NEGLIGIBLE = 1e-12  # of the objective
_UNSEEN = 1e-7  # terms below this share of the objective get a solve of their own
_RESCALE = 30  # an answer this many times below the scale is too coarse to be called a proof
_FILL_ROUNDS = 64  # at each stride; a round raises the best third of the thresholds


def best_partition(
    problem: Problem, deadline: Deadline, gap: float = 0.0
) -> tuple[Ints, float | None]:
    """The thresholds that minimise a weighted sum of blocking, and a proven bound on that sum."""
    partition, share = problem.decision, problem.objectives[0].share
    assert isinstance(partition, Partition) and share is not None
    design = _filled(partition, partition.proportional(), share)
    design, bound = _minimise(partition, share, design, partition.least, deadline, gap)
    while gap == 0 and not deadline.expired:
        terms = share * problem.score(design[None]).blocking[0]
        unseen = (terms < _UNSEEN * terms.sum()) & (terms > 0)
        if unseen.sum() < 2:
            break
        share, least = share * unseen, np.where(unseen, partition.least, design)
        design, _ = _minimise(partition, share, design, least, deadline, gap)
    return design, bound


def _filled(partition: Partition, design: Ints, share: Floats) -> Ints:
    """Give out the free units greedily, to whichever demands gain most for the units taken."""
    takes, size = partition.takes, partition.takes.sum(axis=0)
    design, free = design.copy(), partition.room - takes @ design
    for stride in 2 ** np.arange(int(partition.most.max()).bit_length())[::-1]:
        for _ in range(_FILL_ROUNDS):
            both = design + stride * np.arange(2)[:, None]
            now, raised = np.asarray(erlang_b(partition.load, both))
            gain = share * (now - raised)
            roomy = partition.headroom(design) >= stride * (1 + (stride > 1))
            if not (able := np.flatnonzero((gain > 0) & roomy)).size:
                break
            ranked = zip(gain[able] / size[able], able, strict=True)
            for _, demand in heapq.nlargest(len(able) // 3 + 1, ranked):
                own = slice(takes.indptr[demand], takes.indptr[demand + 1])
                if (free[takes.indices[own]] >= stride * takes.data[own]).all():
                    free[takes.indices[own]] -= stride * takes.data[own]
                    design[demand] += stride
    return design


def _minimise(
    partition: Partition, share: Floats, design: Ints, least: Ints, deadline: Deadline, gap: float
) -> tuple[Ints, float | None]:
    """Improve on `design`, with no threshold below `least`. Returns the best, and its bound."""
    load, most = partition.load, least + partition.headroom(least)

    def needed(term: float) -> Ints:
        """The least thresholds at which each demand's term is no more than this."""
        level = np.clip(term / np.maximum(share, 1e-300), 1e-300, 1)
        return np.clip(np.maximum(erlang_b_capacity(load, level), level < 1), least, most)

    lines, bound = [_around(threshold) for threshold in design], None
    while (scale := float(share @ erlang_b(load, design))) > 1e-290 and not deadline.expired:
        low = np.minimum(needed(scale * (1 + 1e-9)), design)
        high = np.maximum(needed(scale * _NEGLIGIBLE / len(load)), low)
        if (low == high).all():  # nothing is left to choose
            return design, float(share @ erlang_b(load, high)) - _NEGLIGIBLE * scale
        centre = np.clip(design, low, high)
        model = _model(partition, share * _SIZE / scale, (low, high), lines)
        for variable, value in zip(model.threshold.values(), centre.tolist(), strict=True):
            variable.value = value
        outcome = Solver(model, deadline).solve(gap=gap, warm=True)
        if math.isfinite(outcome.bound):
            bound = max(outcome.bound / _SIZE - _NEGLIGIBLE, 0) * scale
        if outcome.objective is None:
            break
        found = np.array([round(variable.value) for variable in model.threshold.values()])
        inexact = [
            demand
            for demand, at in enumerate(found)
            if low[demand] + 1 < at < high[demand] - 1
            and not np.isin([at - 1, at], lines[demand]).any()
        ]
        for demand in inexact:
            lines[demand] = np.union1d(lines[demand], _around(found[demand]))
        if partition.cost(found[None])[0] > 0:
            return design, None  # the solver's answer does not hold in whole numbers
        found = _filled(partition, found, share)
        objective = float(share @ erlang_b(load, found))
        design = found if objective < scale else design
        if objective < scale / _RESCALE:
            bound = None
        elif not inexact or (bound or 0) >= min(objective, scale) * (1 - gap - 1e-10):
            break
    return design, 0.0 if scale == 0 else bound


def _around(threshold: int) -> Ints:
    return np.union1d(threshold - _OFFSETS, threshold + _OFFSETS)


def _model(
    partition: Partition, share: Floats, span: tuple[Ints, Ints], lines: list[Ints]
) -> pyo.ConcreteModel:
    """The integer program for thresholds within `span`, with lines from the points in `lines`."""
    low, high = span
    model = pyo.ConcreteModel()
    bounds = list(zip(low.tolist(), high.tolist(), strict=True))
    model.threshold = pyo.Var(range(len(low)), domain=pyo.Integers, bounds=lambda _, d: bounds[d])
    model.withheld = pyo.VarList()
    model.rows = pyo.ConstraintList()
    rows = partition.takes.tocsr()
    for row in np.flatnonzero(rows @ high > partition.room):
        part = slice(rows.indptr[row], rows.indptr[row + 1])
        taken = linear(rows.data[part], (model.threshold[d] for d in rows.indices[part].tolist()))
        model.rows.add(taken <= int(partition.room[row]))

    starts = [
        np.unique(np.r_[first, own, last].clip(first, max(last - 1, first)))
        for own, first, last in zip(lines, low, high, strict=True)
    ]
    counts = [len(own) for own in starts]
    owner = np.repeat(np.arange(len(low)), counts)
    ends = np.concatenate(starts) + np.arange(2)[:, None]
    terms = np.split(
        share[owner] * erlang_b(partition.load[owner], ends), np.cumsum(counts)[:-1], axis=1
    )
    constant = float(share @ erlang_b(partition.load, high))
    slopes: list[float] = []
    pieces: list[pyo.Var] = []
    for demand in np.flatnonzero(low < high).tolist():
        # Pieces count down from the highest threshold, so that each adds a positive amount.
        start, (at, after) = starts[demand], terms[demand]
        slope, between = np.maximum(at - after, 0), np.diff(start) - 1
        excess, bend = after[:-1] - at[1:] - slope[1:] * between, -np.diff(slope)
        crossing = start[:-1] + 1 + np.clip(excess / np.maximum(bend, 1e-290), 0, between)
        own = [model.withheld.add() for _ in slope]
        for piece, length in zip(
            own, np.diff(np.r_[low[demand], crossing, high[demand]]), strict=True
        ):
            piece.bounds = 0, float(length)
        model.rows.add(
            linear([1] * (len(own) + 1), [model.threshold[demand], *own]) == int(high[demand])
        )
        slopes += slope.tolist()
        pieces += own
    model.objective = pyo.Objective(expr=linear(slopes, pieces) + constant)
    return model

"""The integer program that picks which changes of single variables to make together."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.core import ROUNDING, Deadline, Decision
from netdesign.design.core.highs import SMALLEST, Solver, linear
from netdesign.design.core.modelling import pyo

MOST_EFFECT = 1e3  # as a multiple of the target that it bears on

_NODES = 200  # of branch and bound; a step need only be good, since it is evaluated afterwards
_STEP_GAP = 1e-3

# Small effects make the matrix dense and the solve slow, so those below a threshold are left out
# and a margin is kept in their place. The wider the step, the coarser that has to be.
_WIDE_STEP, _WIDE_THRESHOLD = 12, 2e-3  # variables changed
_MANY_MOVES, _MANY_THRESHOLD = 100, 1e-4
_LEAST_MARGIN = 1e-5  # by which a missed target is to be met, well above the solver's tolerance

_GAIN_RANGE = 1e6  # of the objective's coefficients, to each side of their median
_MISS_PENALTY = 1e3  # times the largest coefficient, so that mending a target comes first


class Moves(NamedTuple):
    """M changes of one variable each, whose effects are taken to add up.

    A row is a target or another ceiling. If the moves are `budgeted`, the last is the budget.
    """

    variable: Ints  # (M,)
    value: Ints  # (M,)
    objective: Floats  # (M,) changes
    load: Floats  # (M, rows) changes in each row, as a fraction of its ceiling
    room: Floats  # (rows,)
    budgeted: bool = False

    def only(self, kept: np.ndarray) -> Moves:
        """The moves that are `kept` (M,)."""
        by_move = self.variable[kept], self.value[kept], self.objective[kept], self.load[kept]
        return Moves(*by_move, self.room, self.budgeted)

    def within(self, budget: float | None, cost: float, extra: Floats) -> Moves:
        """With a row for the budget, if there is one. Each move adds `extra` (M,) to `cost`."""
        if budget is None:
            return self
        payable = extra <= budget  # any other would dwarf the rest
        moves, extra = self.only(payable), extra[payable]
        size = np.abs(extra).max(initial=0) or 1
        spare = max((budget * (1 + ROUNDING) - cost) / size, -MOST_EFFECT)
        load, room = np.column_stack([moves.load, extra / size]), np.append(moves.room, spare)
        return moves._replace(load=load, room=room, budgeted=True)


def single_moves(
    decision: Decision, design: Ints, stride: Ints, reach: int
) -> tuple[Ints, Ints, Ints]:
    """Each variable moved up to `reach` strides each way: which (M,), to what, and the designs."""
    options = []
    for index, start in enumerate(design.tolist()):
        reached = {decision.shifted(index, start, -start)} if reach > 2 else set()
        for by in (int(stride[index]), -int(stride[index])):
            value = start
            for _ in range(reach):
                reached.add(value := decision.shifted(index, value, by))
        options += [(index, value) for value in sorted(reached - {start})]
    variable, values = np.array(options, np.int64).reshape(-1, 2).T
    designs = np.tile(design, (len(options), 1))
    designs[np.arange(len(options)), variable] = values
    return variable, values, designs


def best_together(
    moves: Moves,
    design: Ints,
    changes: int,
    rules: pyo.ConcreteModel | None,
    deadline: Deadline,
    nodes: int = _NODES,
    gap: float = _STEP_GAP,
) -> Ints:
    """`design` after the best set of at most `changes` moves, with one of each variable at most.

    `rules` is a Pyomo model whose `capacity` must allow the result. With 0 `nodes` of branch and
    bound, the linear program is solved and rounded, and so the result may break any row a little.
    """
    if not len(moves.value):
        return design
    model = pyo.ConcreteModel() if rules is None else rules.clone()
    model.step = step = pyo.Block()
    step.take = pyo.Var(range(len(moves.value)), domain=pyo.Binary if nodes else pyo.UnitInterval)
    take = np.array(list(step.take.values()), object)
    step.rows = pyo.ConstraintList()
    step.rows.add(linear(np.ones(len(take)), take) <= changes)
    worst = np.zeros(len(moves.room))
    for index, start in enumerate(design.tolist()):
        if (own := moves.variable == index).any():
            step.rows.add(linear(np.ones(own.sum()), take[own]) <= 1)
            worst += np.maximum(moves.load[own].max(axis=0), 0)
        if rules is not None:
            shift = linear(moves.value[own] - start, take[own])
            step.rows.add(model.capacity[model.links.at(index + 1)] - shift == start)

    threshold = _MANY_THRESHOLD if len(take) > _MANY_MOVES else SMALLEST
    threshold = _WIDE_THRESHOLD if changes > _WIDE_STEP else threshold
    demand_rows = len(moves.room) - moves.budgeted
    at_risk = np.flatnonzero(worst > moves.room).tolist()
    step.excess = pyo.Var([row for row in at_risk if moves.room[row] < 0], bounds=(0, None))
    for row in at_risk:
        least = threshold if row < demand_rows else SMALLEST
        effect = np.where(np.abs(moves.load[:, row]) > least, moves.load[:, row], 0)
        room = moves.room[row]
        if room < 0:
            step.rows.add(
                linear(effect, take) - step.excess[row] <= room - max(least, _LEAST_MARGIN)
            )
        elif effect.any():
            step.rows.add(linear(effect, take) <= max(room - least * (row < demand_rows), 0))

    sizes = np.abs(moves.objective[moves.objective != 0])
    size = np.median(sizes) if sizes.size else 1
    gain = np.clip(moves.objective / size, -_GAIN_RANGE, _GAIN_RANGE)
    gain += 1 / _GAIN_RANGE  # no move without a reason
    penalty = _MISS_PENALTY * np.abs(gain).max()
    if rules is not None:
        model.objective.deactivate()
    step.objective = pyo.Objective(expr=linear(gain, take) + penalty * sum(step.excess.values()))
    if Solver(model, deadline).solve(gap=gap, nodes=max(nodes, 1)).objective is None:
        return design
    taken, moved = np.array([variable.value for variable in take]), design.copy()
    for index in np.unique(moves.variable[taken > 0]):
        own = moves.variable == index
        options = np.append(design[index], moves.value[own])
        mean = np.append(1 - taken[own].sum(), taken[own]) @ options
        moved[index] = options[np.abs(options - mean).argmin()]
    return moved

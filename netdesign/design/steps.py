"""Local search by integer programs within a trust region.

Each variable is moved alone and the result evaluated, in one batch. An integer program then picks
the best set of moves as if their effects added up, and the pick is evaluated in turn. The search
needs nothing but evaluations, so it serves every method.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.environ as pyo

from netdesign.design.clock import Clock
from netdesign.design.highs import SMALLEST, Solver, linear
from netdesign.design.problem import Candidate, Problem, loss_of
from netdesign.network.arrays import Floats, Ints

_MOST_EFFECTS = 4 * 10**7
_FIRST_STRIDE = 0.08  # of the square root of a value
_MOST_EFFECT = 1e3  # as a multiple of the limit that it bears on
_NODES = 200
_REPAIRS = 4


class _Moves(NamedTuple):
    variable: Ints  # (M,)
    value: Ints  # (M,)
    cost: Floats  # (M,) changes
    objective: Floats  # (M,) changes
    load: Floats  # (M, rows) changes in each row, as a fraction of its limit
    room: Floats  # (rows,)


class Stepper:
    """`judge` scores a design and keeps the best. `rules` is a purchasing model to be obeyed."""

    def __init__(
        self,
        problem: Problem,
        clock: Clock,
        judge: Callable[[Ints], Candidate] | None,
        watched: Ints,
        reach: int,
        most_steps: int,
        rules: pyo.ConcreteModel | None = None,
    ) -> None:
        self._problem, self._clock, self._judge = problem, clock, judge
        self._best: Candidate | None = None
        self._watched = watched  # demands whose targets imply the others'
        self._reach, self._most_steps = reach, most_steps
        self._rules = rules
        self._last: tuple[bytes, _Moves] | None = None

    @classmethod
    def keeping_best(cls, problem: Problem, clock: Clock, reach: int) -> "Stepper":
        """A stepper that judges by the problem alone."""
        return cls(problem, clock, None, np.flatnonzero(problem.targets < 1), reach, 1000)

    def judge(self, design: Ints) -> Candidate:
        """Score a design, and keep it if it is the best."""
        if self._judge is not None:
            return self._judge(design)
        candidate = Candidate.at(0, design[None], self._problem.score(design[None]))
        self._best = candidate if candidate.beats(self._best) else self._best
        return candidate

    @property
    def best(self) -> Candidate:
        assert self._best is not None
        return self._best

    @property
    def affordable(self) -> bool:
        moves = 2 * self._reach * len(self._problem.decision.names)
        return moves * len(self._problem.targets) <= _MOST_EFFECTS

    def improve(self, centre: Candidate, good_enough: Callable[[], bool] = lambda: False) -> None:
        """Move from `centre` until no step helps."""
        size = len(centre.design)
        changes, scale = size, _FIRST_STRIDE
        for _ in range(self._most_steps if self.affordable else 0):
            if self._clock.expired or good_enough():
                return
            stride = np.maximum(scale * np.sqrt(centre.design), 1).astype(np.int64)
            trial = self._step(centre, stride, changes)
            if trial is not None and not trial.feasible:
                trial = self._repaired(trial, stride, max(changes // 8, 2))
            if trial is not None and trial.beats(centre):
                centre = trial
            elif trial is not None and changes > 1:
                changes = min(changes, int((trial.design != centre.design).sum())) // 2 or 1
            elif stride.max() > 1:
                changes, scale = size, scale / 4
            else:
                return

    def _repaired(self, trial: Candidate, stride: Ints, changes: int) -> Candidate:
        for _ in range(_REPAIRS):
            mended = self._step(trial, stride, changes)
            if mended is None or not mended.beats(trial):
                break
            trial = mended
            if trial.feasible:
                break
        return trial

    def _step(self, centre: Candidate, stride: Ints, changes: int) -> Candidate | None:
        moves = self._moves(centre, stride)
        if moves is None or not len(moves.value):
            return None
        chosen = self._choose(centre, moves, changes)
        if not chosen.any():
            return None
        design = centre.design.copy()
        design[moves.variable[chosen]] = moves.value[chosen]
        return self.judge(design)

    def _moves(self, centre: Candidate, stride: Ints) -> _Moves | None:
        key = centre.design.tobytes() + stride.tobytes()
        if self._last and self._last[0] == key:
            return self._last[1]
        problem = self._problem
        options = []
        for index, start in enumerate(centre.design.tolist()):
            reached = {problem.decision.shifted(index, start, -start)} if self._reach > 2 else set()
            for by in (int(stride[index]), -int(stride[index])):
                value = start
                for _ in range(self._reach):
                    reached.add(value := problem.decision.shifted(index, value, by))
            options += [(index, value) for value in sorted(reached - {start})]
        variable, values = np.array(options, np.int64).reshape(-1, 2).T
        designs = np.tile(centre.design, (len(options), 1))
        designs[np.arange(len(options)), variable] = values
        parts = []
        for chunk in np.split(
            designs, range(rows := 64 if len(problem.targets) < 200 else 8, len(designs), rows)
        ):
            if self._clock.expired or not len(chunk):
                return None
            parts.append(problem.score(chunk))
        blocking, cost, objectives, violation = map(np.concatenate, zip(*parts, strict=True))

        missed = np.flatnonzero(centre.blocking > problem.targets)[:1000]
        watched = np.union1d(self._watched, missed)
        limit = loss_of(problem.targets[watched])
        used, moved = (
            np.minimum(loss_of(b[..., watched]) / limit, _MOST_EFFECT)
            for b in (centre.blocking, blocking)
        )
        load, room = moved - used, 1 - used
        extra = cost - problem.decision.cost(centre.design[None])
        if (budget := problem.ceilings.get("cost")) is not None:
            size = np.abs(extra).max() or 1
            load = np.column_stack([load, extra / size])
            room = np.append(room, (budget * (1 + 1e-12) - centre.cost) / size)
        gain = (
            extra if problem.objectives[0].name == "cost" else objectives[:, 0] - centre.objective
        )
        known = np.isfinite(violation)
        moves = _Moves(variable[known], values[known], extra[known], gain[known], load[known], room)
        self._last = key, moves
        return moves

    def _choose(self, centre: Candidate, moves: _Moves, changes: int) -> np.ndarray:
        model = pyo.ConcreteModel() if self._rules is None else self._rules.clone()
        model.step = step = pyo.Block()
        step.take = pyo.Var(range(len(moves.value)), domain=pyo.Binary)
        take = np.array(list(step.take.values()), object)
        step.rows = pyo.ConstraintList()
        step.rows.add(linear(np.ones(len(take)), take) <= changes)
        worst = np.zeros(len(moves.room))
        for index, name in enumerate(self._problem.decision.names):
            if (own := moves.variable == index).any():
                step.rows.add(linear(np.ones(own.sum()), take[own]) <= 1)
                worst += np.maximum(moves.load[own].max(axis=0), 0)
            if self._rules is not None:
                start = int(centre.design[index])
                shift = linear(moves.value[own] - start, take[own])
                step.rows.add(model.capacity[name] - shift == start)

        # Small effects make the matrix dense and the solve slow. A step of few changes can afford
        # them; a wide one leaves a margin in their place.
        threshold = 2e-3 if changes > 12 else 1e-4 if len(take) > 100 else SMALLEST
        demand_rows = len(moves.room) - ("cost" in self._problem.ceilings)
        at_risk = np.flatnonzero(worst > moves.room).tolist()
        step.excess = pyo.Var([row for row in at_risk if moves.room[row] < 0], bounds=(0, None))
        for row in at_risk:
            least = threshold if row < demand_rows else SMALLEST
            effect = np.where(np.abs(moves.load[:, row]) > least, moves.load[:, row], 0)
            room = moves.room[row]
            if room < 0:
                step.rows.add(linear(effect, take) - step.excess[row] <= room - max(least, 1e-5))
            elif effect.any():
                step.rows.add(linear(effect, take) <= max(room - least * (row < demand_rows), 0))

        size = (
            np.median(np.abs(moves.objective[moves.objective != 0])) if moves.objective.any() else 1
        )
        gain = np.clip(moves.objective / size, -1e6, 1e6) + 1e-6  # no move without a reason
        penalty = 1e3 * np.abs(gain).max()
        if self._rules is not None:
            model.objective.deactivate()
        step.objective = pyo.Objective(
            expr=linear(gain, take) + penalty * sum(step.excess.values())
        )
        if Solver(model, self._clock).solve(gap=1e-3, nodes=_NODES).objective is None:
            return np.zeros(len(take), bool)
        return np.array([variable.value > 0.5 for variable in take])

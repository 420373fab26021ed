"""Local search by integer programs within a trust region.

Each variable is moved alone and the result evaluated, in one batch. An integer program then picks
the best set of moves as if their effects added up, and the pick is evaluated in turn. The search
needs nothing but evaluations, so it serves every method.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from netdesign.array_types import Ints
from netdesign.design.core import Candidate, Deadline, loss_of
from netdesign.design.core.modelling import pyo
from netdesign.design.search.enumeration import chunk_size
from netdesign.design.search.incumbent import Incumbent
from netdesign.design.search.moves import MOST_EFFECT, Moves, best_together, single_moves

MOST_STEPS = 1000

_MOST_EFFECTS = 4 * 10**7  # moves x demands; with more, the search is not tried
_FIRST_STRIDE = 0.08  # of the square root of a value, which is the scale on which blocking changes
_MOST_MISSED = 1000  # missed targets that get a row, beyond the watched ones
_REPAIRS = 4  # further steps that may mend a step which misses a target
_REPAIR_SHARE = 8  # each changes at most an eighth as many variables


class TrustRegion:
    """Improves the designs of an incumbent.

    Each variable is moved up to `reach` strides each way. The targets of the `watched` demands
    imply the others'. `rules` is a Pyomo model whose `capacity` must allow every step.
    """

    def __init__(
        self,
        incumbent: Incumbent,
        deadline: Deadline,
        reach: int,
        watched: Ints | None = None,
        rules: pyo.ConcreteModel | None = None,
    ) -> None:
        self._incumbent, self._problem, self._deadline = incumbent, incumbent.problem, deadline
        self._watched = np.flatnonzero(self._problem.targets < 1) if watched is None else watched
        self._reach, self._rules = reach, rules
        self._last: tuple[bytes, Moves] | None = None

    def improve(
        self,
        centre: Candidate,
        good_enough: Callable[[], bool] = lambda: False,
        most_steps: int = MOST_STEPS,
    ) -> None:
        """Move from `centre` until no step helps. A step that disappoints shrinks the region."""
        size = len(centre.design)
        changes, scale = size, _FIRST_STRIDE
        affordable = 2 * self._reach * size * len(self._problem.targets) <= _MOST_EFFECTS
        for _ in range(most_steps if affordable else 0):
            if self._deadline.expired or good_enough():
                return
            stride = np.maximum(scale * np.sqrt(centre.design), 1).astype(np.int64)
            trial = self._step(centre, stride, changes)
            if trial is not None and not trial.feasible:
                trial = self._repaired(trial, stride, max(changes // _REPAIR_SHARE, 2))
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
        if moves is None:
            return None
        design = best_together(moves, centre.design, changes, self._rules, self._deadline)
        return None if np.array_equal(design, centre.design) else self._incumbent.judge(design)

    def _moves(self, centre: Candidate, stride: Ints) -> Moves | None:
        """Evaluate every move from `centre`. None if time runs out."""
        key = centre.design.tobytes() + stride.tobytes()
        if self._last and self._last[0] == key:
            return self._last[1]
        problem = self._problem
        variable, values, designs = single_moves(
            problem.decision, centre.design, stride, self._reach
        )
        parts, rows = [], chunk_size(problem)
        for chunk in np.split(designs, range(rows, len(designs), rows)):
            if self._deadline.expired or not len(chunk):
                return None
            scores = problem.score(chunk)
            parts.append((scores.blocking, scores.cost, scores.objectives, scores.violation))
        blocking, cost, objectives, violation = map(np.concatenate, zip(*parts, strict=True))

        missed = np.flatnonzero(centre.blocking > problem.targets)[:_MOST_MISSED]
        watched = np.union1d(self._watched, missed)
        allowed = loss_of(problem.targets[watched])
        used, moved = (
            np.minimum(loss_of(b[..., watched]) / allowed, MOST_EFFECT)
            for b in (centre.blocking, blocking)
        )
        extra = cost - problem.decision.cost(centre.design[None])
        least_cost = problem.objectives[0].name == "cost"
        gain = extra if least_cost else objectives[:, 0] - centre.objective
        known = np.isfinite(violation)
        moves = Moves(variable, values, gain, moved - used, 1 - used).only(known)
        moves = moves.within(problem.constraints.get("cost"), centre.cost, extra[known])
        self._last = key, moves
        return moves

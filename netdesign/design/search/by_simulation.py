"""The search whose judge is the simulator.

Each round simulates the present design on fresh calls. That gives its blocking, and how this
responds to each variable. An integer program then picks the best step within a trust region, aiming
under each target by a margin for noise. Runs grow longer and steps smaller from round to round.

A search on noise favours lucky designs. So a design is accepted only by the run that follows its
choice, which the search had not seen, and a longer run overrules a shorter.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.core import Candidate, Judgement, Problem
from netdesign.design.core.acceptance import Outcome, too_rare, unchecked
from netdesign.design.core.modelling import pyo
from netdesign.design.core.simulation_judge import GLANCE, Run, SimulationJudge
from netdesign.design.search.moves import Moves, best_together, single_moves
from netdesign.design.search.response import Response
from netdesign.network.failures import in_service
from netdesign.simulation.calls import Stopped
from netdesign.simulation.intervals import relative_error
from netdesign.simulation.slopes import Evidence
from netdesign.simulation.spectrum.nudges import NudgeEvidence

# The length of each exploring run, as a part of that of a run which is to accept a design.
_EXPLORING = (1 / 32,) * 3 + (1 / 16,) * 3 + (1 / 8,) * 3 + (1 / 4,) * 5 + (1 / 2,) * 4
_MOST_TRAVEL = 30  # further rounds at the same length, while the design still has far to go
_SETTLING, _MOST_SETTLING = 3, 12  # full-length rounds, once a design is accepted and until one is
_REACH = 2  # strides each way
_FIRST_STRIDE = 0.2  # of the square root of a value, which is the scale on which blocking changes
_GROW, _SHRINK, _TURN = 1.7, 0.85, 0.5  # on a stride: still going, in any other round, and turned
_FINER = 0.25  # and where no step of that length helps, since a shorter one may
_FEW = 8  # variables, up to which each one's effect is also simulated in the later rounds
_FEW_COARSE = 32  # the same where steps are whole modules, whose effects a short run can see
_LATER = 1 / 4  # the length from which a round is one of those
_PASS_CHANCE = 0.6  # with which the margin is to let the next run pass every demand
_SURER = 3  # divides the chance of failing, for each such run that has failed
_UNSURE = 1.2  # the most noise allowed for in the present levels, as a multiple of that run's
_WORTHWHILE = 0.04  # times the precision: the part of the cost that is worth another full run
_BINDS = 0.85  # of its target, from which a demand counts as one that could fail
_MOST_MARGIN = 0.15  # in the logarithm of blocking
_LARGEST_LOG = 700.0  # whose exponential is finite
_WATCHED = 0.05  # of its target, under which a demand gets no row
_ROWS_A_VARIABLE = 2  # and only so many of the nearest to their targets do
_FORGETTING = 3.0  # of earlier slopes, for a mean step as large as the square roots of the values
_NODES, _GAP = 10, 0.02  # of branch and bound; the slopes are not good enough to need more


class Rules(NamedTuple):
    """A user's constraints: a Pyomo model for the steps, and the cost of what they allow."""

    model: pyo.ConcreteModel
    cost: Callable[[Ints], float]


class _Trial(NamedTuple):
    run: Run
    candidate: Candidate
    length: float  # as a part of the full one


class SimulationSearch:
    """Finds a design that holds in simulation, for a problem whose judge is the simulator.

    Set `guide` to the response of a search over finer steps, where this decision's are coarse.
    """

    response: Response  # around the last design that was simulated
    _last: _Trial

    def __init__(self, problem: Problem, rules: Rules | None = None) -> None:
        assert isinstance(problem.judge, SimulationJudge)
        self._problem, self._judge, self._effort = problem, problem.judge, problem.judge.effort
        self._rules, self._decision = rules, problem.decision
        self.guide: Response | None = None
        self._least_cost = problem.objectives[0].name == "cost"
        self._floor = self._decision.least.copy()
        self._rare = np.zeros(len(problem.targets), bool)  # targets too small to be shown
        self._evidence: list[Evidence | NudgeEvidence] = []
        self._accepted: _Trial | None = None
        self._failures = 0  # full-length runs, while none has accepted a design
        self.rounds, self.progress = 0, self._effort.sampling.progress

    def glance(self, design: Ints) -> bool:
        """Look at a first design, and say whether every target is large enough to be shown.

        If not, the search cannot see what taking capacity away would do, and so takes none.
        """
        self._observe(self._judge.run(design, GLANCE, slopes=True), 0)
        self._rare = self._too_rare()
        if self._rare.any():
            sized = self.response.slopes.shape[1]
            self._floor[:sized] = design[:sized]
        return not self._rare.any()

    def explore(self, start: Ints, most_length: float = 1.0) -> Ints:
        """Walk from `start` on ever longer runs, and return the next design to try."""
        self._stride = np.maximum(_FIRST_STRIDE * np.sqrt(start), 1)
        self._heading = np.zeros(len(start))
        design, travel = start, _MOST_TRAVEL
        lengths = [length for length in _EXPLORING if length <= most_length]
        if self.guide is not None:
            design = self._step(self.guide, start, len(start), quick=True)
        while lengths:
            length = lengths[0]
            if length == _LATER > self._last.length and not self._rare.any():
                # The early rounds set the floor on less evidence.
                self._floor = self._decision.least.copy()
            self._try(design, length, sum(lengths) + _SETTLING + 1)
            size = len(design) if length < _LATER else max(len(design) // 2, _FEW)
            size = size if self.guide is None else max(size // 8, 2)
            step = self._step(self.response, design, size, quick=True)
            while (
                np.array_equal(step, design) and self._whole_stride().max() > 1 and not self.guide
            ):
                self._stride = np.maximum(self._stride * _FINER, 1)
                step = self._step(self.response, design, size, quick=True)
            if self._steer(step - design) and travel and (length < _LATER or len(design) <= _FEW):
                travel -= 1
            else:
                stays = np.array_equal(step, design)
                lengths = [own for own in lengths[1:] if own > length or not stays]
            design = step
        return design

    def search(self, start: Ints) -> Outcome:
        """The best design that a fresh run accepted; or at the deadline, the last one tried."""
        if not self._evidence:
            self.glance(start)
        with suppress(Stopped):
            self._settle(self.explore(start))
        trial, why = self._accepted or self._last, None
        if self._accepted is None:
            if self._effort.stopped_by is None and not trial.candidate.feasible:
                raise self._problem.unmet(trial.candidate, "design", proven=False)
            why = unchecked(trial.run, self._problem, self._effort)
        elif self._rare.any():
            why = too_rare(trial.run, self._problem, self._rare, self._effort)
        return Outcome(trial.run, self.rounds, why)

    def _settle(self, design: Ints) -> None:
        """Try designs at full length, with ever smaller steps."""
        self._stride = np.ones(len(design))
        for number in range(_MOST_SETTLING):
            trial = self._try(design, 1, max(_SETTLING - number, 1) + 0.5)
            accepted = self._accepted if self._accepted and self._accepted.length == 1 else None
            if accepted and number + 1 >= _SETTLING:
                return
            self._failures = 0 if accepted else number + 1
            size = max(len(design) // (4 if self.guide is None else 32) >> number, _FEW // 2)
            design = self._step(self.response, design, size, quick=False)
            self._steer(design - trial.run.design)
            self._stride = np.minimum(self._stride, 1 if trial.candidate.violation < 1 else np.inf)
            stays = np.array_equal(design, trial.run.design)
            if accepted and (stays or not self._worth_trying(design, accepted)):
                return
            if stays and (trial.run.blocking - trial.run.half_width > self._problem.targets).any():
                return

    def _worth_trying(self, design: Ints, accepted: _Trial) -> bool:
        cost = accepted.candidate.cost
        least_saving = _WORTHWHILE * self._effort.precision * abs(cost)
        return not self._least_cost or self._cost(design) < cost - least_saving

    def _try(self, design: Ints, length: float, runs_left: float) -> _Trial:
        """One round: a fresh run, which may accept the design, and the response around it."""
        if self._effort.deadline.expired:
            raise Stopped
        calls = length * self._effort.length(self._needed(), runs_left)
        run = self._judge.run(design, max(calls, GLANCE), slopes=True)
        self.rounds += 1
        trial = self._observe(run, length)
        self._rare &= self._too_rare()
        if self._passes(trial) and self._improves(trial):
            self._accepted = trial
        if self.progress:
            self.progress(1 - runs_left / (sum(_EXPLORING) + _SETTLING + 1))
        return trial

    def _needed(self) -> float:
        """The calls of a full-length run, as the last run suggests."""
        run, precision = self._last.run, self._effort.precision
        needed = run.calls_for(np.where(self._rare, 1, self._problem.targets), precision)
        if not self._least_cost or set(self._problem.constraints) - {"cost"}:
            needed = max(needed, run.calls_for_mean(precision))
        return needed

    def _too_rare(self) -> Flags:
        most = self._effort.most_calls(sum(_EXPLORING) + _SETTLING)
        return self._last.run.calls_to_show(self._problem.targets) > most

    def _cost(self, design: Ints) -> float:
        return (
            self._rules.cost(design) if self._rules else float(self._decision.cost(design[None])[0])
        )

    def _observe(self, run: Run, length: float) -> _Trial:
        design, problem = run.design, self._problem
        cost = np.array([self._cost(design)])
        candidate = problem.scored(design[None], Judgement(run.blocking[None]), cost).candidate(0)
        evidence: list[Any] = [(NudgeEvidence if p.spectrum else Evidence).of(p) for p in run.parts]
        earlier = self.response if self._evidence else None
        if earlier:
            moved = np.abs(design - self._last.run.design) / np.sqrt(design + 1)
            kept = math.exp(-_FORGETTING * moved.mean())
            evidence = [
                new.after(old, kept) for new, old in zip(evidence, self._evidence, strict=True)
            ]
        self._evidence, self._last = evidence, _Trial(run, candidate, length)
        urgency = np.split(
            run.blocking / problem.targets, np.cumsum([len(p.blocking) for p in run.parts])[:-1]
        )
        by_link = (own.slopes(*of) for own, *of in zip(evidence, run.parts, urgency, strict=True))
        working = map(np.multiply, by_link, map(in_service, problem.scenarios))
        slopes = self._decision.capacity_slopes(np.vstack(list(working)))
        response = Response(design, run.blocking, run.half_width, slopes)
        self.response = response.after(earlier) if earlier else response
        return self._last

    def _simulate_changes(self) -> None:
        """Simulate a stride each way in each variable that has no slope, or in all if they are few.

        These runs meet the same calls as one of the design itself, which leaves little noise.
        """
        run, size = self._last.run, len(self._last.run.design)
        few = size <= (_FEW if self.guide is None else _FEW_COARSE) and self._last.length >= _LATER
        if not (variables := range(0 if few else self.response.slopes.shape[1], size)):
            return
        calls = max(run.calls / (2 * len(variables)), GLANCE)  # so they take as long as the round
        base = run if calls == run.calls else self._judge.run(run.design, calls, run.seed)
        least = base.half_width / 2 + 1e-300  # so that a loss or two make no large ratio
        variable, values, designs = single_moves(
            self._decision, run.design, self._whole_stride(), 1
        )
        for index in variables:
            if (own := variable == index).any():
                if self._effort.deadline.expired:
                    raise Stopped
                others = [
                    self._judge.run(design, calls, run.seed).blocking for design in designs[own]
                ]
                logs = np.log(
                    (np.array([base.blocking, *others]) + least) / (base.blocking + least)
                )
                points = np.append(run.design[index], values[own])
                self.response.tried[index] = np.sort(points), logs[np.argsort(points)]

    def _passes(self, trial: _Trial) -> bool:
        run, problem = trial.run, self._problem
        unrefuted = run.blocking - run.half_width <= problem.targets
        if not np.where(self._rare, unrefuted, run.shows(problem.targets)).all():
            return False
        blocking = np.minimum(run.blocking, problem.targets)[None]
        cost = np.array([trial.candidate.cost])
        return problem.scored(run.design[None], Judgement(blocking), cost).violation[0] == 0

    def _improves(self, trial: _Trial) -> bool:
        if (best := self._accepted) is None or trial.length > best.length:
            return True
        if self._least_cost:
            return trial.candidate.cost < best.candidate.cost
        # The later design has had more steps, so it loses only if it is clearly worse.
        hopeful = self._problem.measure(np.maximum(trial.run.blocking - trial.run.half_width, 0))
        return hopeful <= best.candidate.objective

    def _whole_stride(self) -> Ints:
        return np.rint(self._stride).astype(np.int64)

    def _steer(self, change: Ints) -> bool:
        """Adapt the strides to a step, and say whether the design still has far to go."""
        turned, heading = change * self._heading < 0, np.sign(change)
        going = (change * self._heading > 0) & (np.abs(change) >= _REACH * self._whole_stride())
        self._stride = np.maximum(
            self._stride * np.select([going, turned], [_GROW, _TURN], _SHRINK), 1
        )
        if self.guide is not None:  # a module that had to be put back stays
            back = turned & (change > 0)
            self._floor[back] = (self._last.run.design + change)[back]
        self._heading = heading
        # Among many variables, some keep going by chance, and about as many then turn.
        return bool(going.any() if len(going) <= _FEW else going.sum() > 2 * turned.sum())

    def _aims(self, response: Response) -> Floats:
        """(D,) the targets, less a margin that lets a full-length run pass them all."""
        targets, run = self._problem.targets, self._last.run
        full = relative_error(run.blocking, run.half_width) * math.sqrt(self._last.length)
        noise = np.hypot(full, np.minimum(response.noise, _UNSURE * full))
        binding = max(int((response.blocking > _BINDS * targets).sum()), 1)
        chance = 1 - (1 - _PASS_CHANCE) / _SURER**self._failures
        margin = special.ndtri(chance ** (1 / binding)) * noise
        aims = targets * np.exp(-np.minimum(margin, _MOST_MARGIN))
        return np.where(self._rare, np.maximum(targets, response.half_width), aims)

    def _step(self, response: Response, origin: Ints, changes: int, quick: bool) -> Ints:
        problem, decision = self._problem, self._decision
        if response is not self.guide:
            self._simulate_changes()
        reach = _REACH if self.guide is None and (quick or len(origin) <= _FEW) else 1
        variable, values, designs = single_moves(decision, origin, self._whole_stride(), reach)
        if not (kept := values >= self._floor[variable]).any():
            return origin
        variable, values, designs = variable[kept], values[kept], designs[kept]

        def log_factors(own: Response) -> Floats:
            pairs = zip(variable.tolist(), values.tolist(), strict=True)
            return np.array(
                [own.log_factor(v, to) - own.log_factor(v, origin[v]) for v, to in pairs]
            )

        logs, blocking = log_factors(response), response.at(origin)
        if self.guide is not None:
            # A link with a module to spare never fills, so only the guide knows what it is worth.
            lower = (values < origin[variable]) & ~np.isin(variable, list(response.tried))
            logs[lower] = np.maximum(logs, log_factors(self.guide))[lower]
        aims = self._aims(response)
        watched = np.flatnonzero((problem.targets < 1) & (blocking > _WATCHED * aims))
        nearest = np.argsort((aims / np.maximum(blocking, 1e-300))[watched], kind="stable")
        watched = watched[nearest[: _ROWS_A_VARIABLE * max(len(origin), _FEW)]]
        load, room = [logs[:, watched]], [np.log(aims[watched] / blocking[watched])]
        moved = np.minimum(blocking * np.exp(np.minimum(logs, _LARGEST_LOG)), 1)
        for limited, ceiling in zip(problem.limited, problem.constraints.values(), strict=True):
            if limited.name != "cost" and (now := limited.measure(blocking)) > 0:
                load.append(np.log(np.maximum(limited.measure(moved) / now, 1e-3))[:, None])
                aim = max(ceiling, 1e-300) * (1 - self._effort.precision / 2)
                room.append(np.log([aim / now]))
        cost = float(decision.cost(origin[None])[0])
        extra = decision.cost(designs) - cost
        gain = (
            extra
            if self._least_cost
            else problem.objectives[0].measure(moved) - problem.measure(blocking)
        )
        moves = Moves(variable, values, gain, np.hstack(load), np.concatenate(room))
        moves = moves.only(known := np.isfinite(extra))
        moves = moves.within(problem.constraints.get("cost"), cost, extra[known])
        # Noise will undo an exploring step in any case, so rounding does where that is harmless.
        exact = self._rules or self.guide or moves.budgeted or len(origin) <= _FEW
        nodes, rules = _NODES * bool(exact or not quick), self._rules.model if self._rules else None
        return best_together(moves, origin, changes, rules, self._effort.deadline, nodes, _GAP)

"""A front by simulation: the best design in the first objective, for each level of the others."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.simulated import search_capacities
from netdesign.design.core import Judgement, Problem
from netdesign.design.core.acceptance import Outcome
from netdesign.design.core.objectives import Objective
from netdesign.design.core.simulation_judge import SimulationJudge
from netdesign.design.search.archive import Archive
from netdesign.design.search.by_simulation import SimulationSearch
from netdesign.errors import ConvergenceError
from netdesign.simulation.intervals import half_width_of

POINTS = 8  # by default; each is a search of its own
_GIVE_UP = 2  # failed levels, after which stricter ones are not searched; one may fail by chance


class Level(NamedTuple):
    """Ceilings on all objectives but one, and perhaps a design that is near them."""

    ceilings: dict[str, float]
    start: Ints | None = None


def main_objective(names: list[str]) -> str:
    """The objective that each point's search lowers."""
    return "cost" if "cost" in names else names[0]


def fill(archive: Archive, levels: list[Level]) -> tuple[dict[bytes, Floats], int]:
    """Search at each level, and keep the designs that a fresh run accepted, with its figures.

    Levels without a start go from loose to strict.

    Returns the half-widths (K,) of each design's objectives, and how many levels gave no design.
    """
    problem, judge = archive.problem, archive.problem.judge
    assert isinstance(judge, SimulationJudge)
    effort, half_widths, failed = judge.effort, {}, 0
    report = effort.sampling.progress
    for number, level in enumerate(levels):
        if number and effort.deadline.expired:
            break
        effort.sampling = effort.sampling._replace(progress=_part(report, number, len(levels)))
        effort.searches = len(levels) - number
        outcome = None
        if level.start is not None or failed < _GIVE_UP:
            with suppress(ConvergenceError):
                outcome = _search(problem, level)
        if outcome is None or outcome.unverified:
            failed += 1
            continue
        run = outcome.run
        cost = problem.decision.cost(run.design[None])
        archive.keep(problem.scored(run.design[None], Judgement(run.blocking[None]), cost))
        archive.evaluations += outcome.rounds
        half_widths[run.design.tobytes()] = np.array(
            [_half_width(own, outcome) for own in problem.objectives]
        )
    return half_widths, failed


def _part(
    report: Callable[[float], None] | None, number: int, total: int
) -> Callable[[float], None] | None:
    return report and (lambda done: report((number + done) / total))


def _search(problem: Problem, level: Level) -> Outcome:
    ceilings = {n: min(own, problem.constraints.get(n, own)) for n, own in level.ceilings.items()}
    main = main_objective([objective.name for objective in problem.objectives])
    own = Problem(problem.decision, problem.judge, [main], problem.constraints | ceilings)
    # The worst blocking is not smooth, but a target for each demand is the same thing.
    for limited, ceiling in zip(own.limited, own.constraints.values(), strict=True):
        own.targets = np.minimum(own.targets, limited.as_targets(ceiling))
    if isinstance(problem.decision, CapacityDecision) and (
        main == "cost" or "cost" in own.constraints
    ):
        return search_capacities(own, problem.decision, start=level.start)
    assert level.start is not None
    return SimulationSearch(own).search(level.start)


def _half_width(objective: Objective, outcome: Outcome) -> float:
    run = outcome.run
    if objective.name == "cost":
        return 0.0
    if objective.factor is not None:
        return float(run.half_width[(run.blocking * objective.factor).argmax()])
    # The odd replications are alike even where there are two stable states.
    runs = min(len(part.by_run) for part in run.parts)
    by_run = np.hstack([part.by_run[:runs] for part in run.parts])
    settled = by_run if all(part.better is None for part in run.parts) else by_run[1::2]
    return float(half_width_of(objective.measure(settled)))

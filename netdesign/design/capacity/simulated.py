"""Capacities by simulation: where that search starts, and what its design is compared with."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from netdesign.array_types import Ints
from netdesign.design.capacity import starts
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.rules import Rules
from netdesign.design.core import Problem
from netdesign.design.core.acceptance import Outcome
from netdesign.design.core.modelling import pyo
from netdesign.design.core.simulation_judge import SimulationJudge
from netdesign.design.search import by_simulation
from netdesign.design.search.by_simulation import SimulationSearch
from netdesign.design.search.response import Response
from netdesign.errors import InfeasibleError
from netdesign.simulation.calls import Stopped

_GUIDE_LENGTH = 1 / 4  # of a full run: the longest in the search that ignores modules
_EVENNESS = 0.2, 0.5, 0.8, 1.0  # of the way from links sized by their load to equal links
_EVEN_PRECISION = 0.02  # in the factor on those
_BASELINE_LENGTH = 1 / 10  # of the design's own run, for each scaling of equal shares
_BASELINE_PRECISION = 4e-3  # in the factor on equal shares, which is about the noise of those runs


def search_capacities(
    problem: Problem,
    decision: CapacityDecision,
    rules: Rules | None = None,
    start: Ints | None = None,
) -> Outcome:
    """Search by simulation, from `start` or else from links that are sized one by one."""
    ruled = None
    if rules is not None:

        def cost(design: Ints) -> float:
            model = rules.purchase(design)
            return math.inf if model is None else pyo.value(model.cost)

        ruled = by_simulation.Rules(rules.stepping, cost)
    search = SimulationSearch(problem, ruled)
    plain = _sized_alone(problem, decision) if start is None else start
    if search.glance(plain := _allowed(plain, rules)):
        with suppress(Stopped):
            if guide := _guide(problem, decision):
                search.guide, plain = guide, decision.covering(guide.design[decision.variable_of])
                plain[len(decision.groups) :] = guide.design[len(decision.groups) :]
            elif start is None:
                plain = _scaled(problem, decision)
    return search.search(_allowed(plain, rules))


def _sized_alone(problem: Problem, decision: CapacityDecision) -> Ints:
    if problem.objectives[0].name != "cost":
        return starts.for_budget(decision, problem.constraints["cost"])
    ceilings = [ceiling for name, ceiling in problem.constraints.items() if name != "cost"]
    targets = np.minimum(problem.targets, min(ceilings, default=1))
    return decision.covering(decision.links.equal_shares(targets))


def _scaled(problem: Problem, decision: CapacityDecision) -> Ints:
    assert isinstance(problem.judge, SimulationJudge)
    first = _sized_alone(problem, decision)
    if decision.base.spectrum is not None:
        return _evened(problem, decision, decision.capacity(first))
    if problem.objectives[0].name != "cost" or decision.links.plain:
        return first
    return starts.scaled(problem, decision, decision.capacity(first), problem.judge.effort.deadline)


def _evened(problem: Problem, decision: CapacityDecision, by_load: Ints) -> Ints:
    """The best of a few designs between links sized by their load (L,) and equal links.

    A call needs the same slots on neighbouring links, so sizing by load alone is often the worst.
    """
    assert isinstance(problem.judge, SimulationJudge)
    arrays = [own.arrays for own in problem.scenarios]
    used = np.isin(np.arange(len(by_load)), np.concatenate([own.entry_link for own in arrays]))
    designs, budget = [], problem.constraints.get("cost", math.inf)
    for part in _EVENNESS:
        shape = np.rint(by_load + part * (used * by_load[used].mean() - by_load)).astype(np.int64)
        if problem.objectives[0].name == "cost":
            deadline = problem.judge.effort.deadline
            designs.append(starts.scaled(problem, decision, shape, deadline, _EVEN_PRECISION))
        else:
            designs.append(starts.within_budget(decision, shape, budget))
    return designs[problem.score(np.array(designs)).best_first()[0]]


def _allowed(design: Ints, rules: Rules | None) -> Ints:
    if rules is None or rules.purchase(design) is not None:
        return design
    nearest, possible = rules.nearest(design)
    if not possible:
        raise InfeasibleError(
            "No design exists within the constraints added to the Pyomo model. Loosen them."
        )
    return design if nearest is None else nearest


def _guide(problem: Problem, decision: CapacityDecision) -> Response | None:
    """Where capacity comes in modules, the response at a good design that buys single units."""
    assert isinstance(problem.judge, SimulationJudge)
    menus = decision.links.menus
    if all(min(module.size for module in menu.modules) == 1 for menu in menus):
        return None
    links = tuple(
        replace(link, modules=(), cost=min(module.cost / module.size for module in menu.modules))
        for link, menu in zip(decision.base.links, menus, strict=True)
    )
    fine = decision.for_network(decision.base._with(links=links))
    judge = SimulationJudge(fine, problem.judge.effort, problem.scenarios)
    relaxed = Problem(fine, judge, problem.objectives, problem.constraints)
    search = SimulationSearch(relaxed)
    search.progress = None
    search.glance(start := _scaled(relaxed, fine))
    search.explore(start, _GUIDE_LENGTH)
    return search.response


def scaled_shares_cost(
    problem: Problem, decision: CapacityDecision, outcome: Outcome
) -> float | None:
    """The cost of equal shares, scaled until they just meet the targets under the same routing."""
    judge = problem.judge
    assert isinstance(judge, SimulationJudge)
    if outcome.unverified or judge.effort.stopped_by or decision.tied or decision.reservation:
        return None
    judge.calls = max(judge.calls, _BASELINE_LENGTH * outcome.run.calls)
    shares = decision.links.equal_shares(problem.targets)
    with suppress(Stopped):
        design = starts.scaled(
            problem, decision, shares, judge.effort.deadline, _BASELINE_PRECISION
        )
        scores = problem.score(design[None])
        if scores.violation[0] == 0 and not judge.effort.deadline.expired:
            return float(scores.cost[0])
    return None

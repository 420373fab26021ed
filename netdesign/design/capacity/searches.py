"""Searches for one capacity problem, in all its scenarios or in some of them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import Any, cast

import numpy as np

from netdesign.array_types import Ints
from netdesign.design.capacity import infeasibility, stages
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.bounds.relaxation import Relaxation
from netdesign.design.capacity.cases.binding import neediest, search_binding
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.rules import unfix
from netdesign.design.capacity.search import CapacitySearch, LazyModel
from netdesign.design.core import Candidate, Deadline, MethodJudge, Problem, loss_of
from netdesign.design.core.modelling import pyo
from netdesign.errors import InfeasibleError

Aims = tuple[list[str], dict[str, float]]  # the objectives and the constraints of a problem

_ROUGH_TIME = 0.4  # of the time, at most, for the design of the method that this one corrects
_GUIDED_GAP = 0.002  # from a relaxation that is only a guide, at which a search stops
_NEAR = 0.3  # of its target: a demand that is blocked more may come to bind
_MOST_EASING = 3.0  # factor on a target, since two methods may differ much where blocking is tiny
_MOST_FOR_CALLERS = 1e6  # the same, between Poisson traffic and bursts


class Searches:
    """For a decision and its scenarios. If the `model` is `ruled`, it has a user's constraints.

    `relaxation` is that of the scenarios that a search starts with, if there is a bound. Setting it
    up refuses targets that no capacity can meet. If the method corrects a quicker one, a search
    starts from that one's design, and follows its relaxation. Callers who are not Poisson
    follow the relaxation for Poisson ones.
    """

    def __init__(
        self, decision: CapacityDecision, aims: Aims, model: LazyModel, ruled: bool
    ) -> None:
        self.decision, self.ruled, self._aims, self._model = decision, ruled, aims, model
        links = decision.links
        self._judge = MethodJudge(decision, links.method.name, links.scenarios, thrifty=True)
        self.problem = Problem(decision, self._judge, *aims)
        self._first = neediest(links)
        self.relaxation = _relaxation(self._part(self._first))
        self._rough: Searches | None = None
        if rough := links.method.refines:
            with suppress(InfeasibleError):  # which proves nothing under the sharper method
                own = decision.for_network(decision.base, method=rough.name)
                self._rough = Searches(own, aims, model, ruled)
        elif links.bounded_if_poisson and not links.bounded:
            with suppress(InfeasibleError):
                base, *twins = (own._as_poisson() for own in (decision.base, *links.scenarios))
                own = decision.for_network(base, twins)
                self._rough = Searches(own, aims, model, ruled)

    def run(
        self,
        phases: Sequence[Sequence[stages.Stage]],
        deadline: Deadline,
        gap: float,
        chosen: list[int] | None = None,
        known: Ints | None = None,
        **effort: Any,
    ) -> CapacitySearch:
        """Search in the scenarios that are `chosen` by position, or in all.

        The result is a `CapacitySearch`, which `known` and `effort` are passed to.
        """
        positions = chosen or list(range(len(self.problem.scenarios)))
        if self._rough and known is None and self.decision.links.method.refines:
            with deadline.brought_forward(_ROUGH_TIME), suppress(InfeasibleError):
                rough = self._rough.run([stages.FINDING], deadline, _GUIDED_GAP, chosen, **effort)
                known = rough.incumbent.best.design if rough.incumbent.feasible else None

        def among(part: list[int], known: Ints | None) -> CapacitySearch:
            own = [positions[k] for k in part]
            problem = self._part(own)
            relaxation = self.relaxation if own == self._first else _relaxation(problem)
            guide = self._rough and partial(self._guided, own, problem, deadline, effort)
            return self._search(
                problem, relaxation, deadline, gap, known=known, guide=guide, **effort
            )

        if len(positions) == 1:
            search = among([0], known)
            stages.run(search, [stage for phase in phases for stage in phase])
        else:
            search = self._search(self._part(positions), None, deadline, gap, known=known)
            search_binding(search, among, phases, self._first if chosen is None else None)
        return search

    def _guided(
        self,
        chosen: list[int],
        problem: Problem,
        deadline: Deadline,
        effort: dict[str, Any],
        start: Candidate,
    ) -> CapacitySearch | None:
        """Each target is eased by as much as the rough method overstates its loss at `start`."""
        assert self._rough is not None
        rough = self._rough._part(chosen)
        links = cast(CapacityDecision, rough.decision).links
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = loss_of(rough.score(start.design[None]).blocking[0]) / loss_of(start.blocking)
        most = _MOST_EASING if self.decision.links.method.refines else _MOST_FOR_CALLERS
        factor = np.nan_to_num(factor, nan=1).clip(1 / most, most)
        if not links.bounded:
            return None
        bounds = LinkBounds(links, -np.expm1(-factor * loss_of(problem.targets)))
        if not all(map(len, bounds.options)):
            return None
        near = np.flatnonzero((start.blocking > _NEAR * problem.targets) & (problem.targets < 1))
        own = {"known": start.design, "also_watched": near, **effort}
        return self._search(problem, Relaxation(bounds), deadline, _GUIDED_GAP, **own)

    def _part(self, chosen: list[int]) -> Problem:
        if len(chosen) == len(self.problem.scenarios):
            return self.problem
        return Problem(self.decision.among(chosen), self._judge.among(chosen), *self._aims)

    def _search(
        self, problem: Problem, relaxation: Relaxation | None, *limits: Any, **effort: Any
    ) -> CapacitySearch:
        def model() -> pyo.ConcreteModel:
            unfix(own := self._model().clone())
            if relaxation is not self.relaxation:
                own.del_component("blocking")
            return own

        decision = cast(CapacityDecision, problem.decision)
        return CapacitySearch(problem, decision, model, relaxation, self.ruled, *limits, **effort)


def _relaxation(problem: Problem) -> Relaxation | None:
    decision = cast(CapacityDecision, problem.decision)
    if (problem.targets == 1).all() or not decision.links.bounded:
        return None
    bounds = LinkBounds(decision.links, problem.targets)
    infeasibility.refuse_hopeless(problem, decision, bounds)
    return Relaxation(bounds)

"""`pareto`: the designs that trade one objective against others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from netdesign.design.admission_fronts import BoxFront, ThresholdFront
from netdesign.design.archive import Archive
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.capacity_front import CapacityFront
from netdesign.design.clock import Clock
from netdesign.design.evolution import evolve, spread
from netdesign.design.front_result import Front, ceilings_of, require_objectives
from netdesign.design.limits_decision import LimitsDecision
from netdesign.design.objectives import good_and_bad, with_targets
from netdesign.design.partition import Partition
from netdesign.design.problem import Decision, Problem
from netdesign.design.reservation_decision import ReservationDecision
from netdesign.design.sharing import sharing
from netdesign.errors import (
    ConvergenceError,
    ModelError,
    named,
    require_choice,
)
from netdesign.network import values
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity, require_traffic, warning_for_calls

SPAN = (5e-5, 0.08)
_WORK = 1.2e8  # evaluations x the work of one

Space = CapacityFront | ThresholdFront | BoxFront


def _span(span: Sequence[Any]) -> tuple[float, float]:
    if isinstance(span, str) or not isinstance(span, Sequence) or len(span) != 2:
        raise ModelError("span must be two blocking levels, like (0.0001, 0.05).")
    low, high = sorted(values.argument("span", end, values.target) for end in span)
    return low, high


def pareto(
    network: Network,
    vary: str = "capacity",
    objectives: Sequence[str] = ("cost", "mean_blocking"),
    *,
    constraints: Mapping[str, Any] | None = None,
    max_blocking: Any = None,
    span: Sequence[Any] = SPAN,
    max_units: int | None = None,
    compromise: Mapping[str, Any] | None = None,
    points: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    method: str = "auto",
    executor: Any = None,
) -> Front:
    """The trade-off between two or more `objectives`.

    `vary` is "capacity", "thresholds", "limits" or "reservation".
    Objectives are "cost", "mean_blocking", "worst_blocking" and "blocking:GROUP", where a group is
    a class, a demand, a pattern of demand names, or "not" one of those. `constraints` gives upper
    limits on any of them. Every point meets the demands' targets. A front over capacity covers the
    blocking levels in `span`, where the limits allow. `points` thins it evenly. `max_units` and
    `compromise` are as in `design_reservation`. The same `seed` gives the same front, unless
    `time_limit` or Ctrl-C cuts the search short. `executor` shares out batches of designs, as in
    `sweep`, and does not change the front.
    """
    require_traffic(network)
    require_choice("vary", vary, ("capacity", "thresholds", "limits", "reservation"))
    names = [objectives] if isinstance(objectives, str) else list(objectives)
    if len(set(names)) < max(len(names), 2):
        raise ModelError(
            'A front needs two or more different objectives, like "cost", "mean_blocking".'
        )
    if max_units is not None and vary != "reservation":
        raise ModelError('max_units is for vary="reservation".')
    if compromise is not None:
        require_objectives(good_and_bad(compromise), names)
    seed = values.argument("seed", seed, values.count)
    most_points = (
        math.inf if points is None else values.argument("points", points, values.positive_count)
    )
    clock = Clock(time_limit)
    with clock.catching_interrupt():
        archive, space = _setting(
            with_targets(network, max_blocking),
            vary,
            method,
            names,
            ceilings_of(constraints),
            _span(span),
            max_units,
        )
        quick = evaluations is None
        if evaluations is None:
            evaluations = int(
                np.clip(_WORK / space.work, 4_000 if vary == "capacity" else 1_000, 100_000)
            )
        evaluations = values.argument("evaluations", evaluations, values.positive_count)
        with sharing(archive.problem, executor):
            search = _search(archive, space, evaluations, quick, seed, clock)
    problem, decision = archive.problem, archive.problem.decision
    designs, scores = archive.front()
    if not len(designs):
        assert archive.nearest is not None
        raise problem.unmet(archive.nearest, "design in range", proven=search == "exhaustive")
    if search != "exhaustive":
        inside = space.searched(scores)
        designs, scores = designs[inside], scores[inside]
    kept = spread(scores, names, int(min(most_points, len(designs))))
    index = pd.RangeIndex(len(kept), name="point")
    front = Front(
        objectives=pd.DataFrame(scores[kept], index, names),
        designs=pd.DataFrame(designs[kept], index, list(decision.names)),
        vary=vary,
        method=decision.method,
        search=search,
        evaluations=archive.evaluations,
        seed=seed,
        stopped_by=None if search == "exhaustive" else clock.stopped_by,
        chosen=None,
        warning=warning_for_calls(network),
        _decision=decision,
    )
    return front if compromise is None else replace(front, chosen=front.compromise(compromise))


def _setting(
    network: Network,
    vary: str,
    method: str,
    objectives: list[str],
    ceilings: dict[str, float],
    span: tuple[float, float],
    max_units: int | None,
) -> tuple[Archive, Space]:
    def archive_of(decision: Decision) -> Archive:
        return Archive(Problem(decision, objectives, ceilings, priced=vary == "capacity"))

    if vary == "capacity":
        capacity = CapacityDecision(network, method)
        return (archive := archive_of(capacity)), CapacityFront(archive, capacity, span)
    if vary == "thresholds":
        require_choice("method for thresholds", method, ("auto", "exact"))
        partition = Partition(network)
        return (archive := archive_of(partition)), ThresholdFront(archive, partition)
    if vary == "reservation":
        require_capacity(network)
        units = ReservationDecision(network, max_units, method)
        return (archive := archive_of(units)), BoxFront(archive, units)
    limits = LimitsDecision(network, method)
    if limits.listed.any():
        soft = [name for name, listed in zip(limits.names, limits.listed, strict=True) if listed]
        raise ModelError(
            "A front varies whole numbers of calls, not the probabilities of "
            f"{named('limit', soft)}. "
            'Give "calls", or use design_limits.'
        )
    return (archive := archive_of(limits)), BoxFront(archive, limits)


def _search(
    archive: Archive, space: Space, evaluations: int, quick: bool, seed: int, clock: Clock
) -> str:
    if (designs := space.everything(evaluations)) is not None:
        for chunk in np.array_split(designs, -(-len(designs) // 1024)):
            if archive.evaluations and clock.expired:
                return "partly exhaustive"
            if np.isnan(archive.score(chunk).blocking).any():
                raise ConvergenceError("Some designs have no answer. Scale the loads down.")
        return "exhaustive"
    if quick and isinstance(space, CapacityFront) and space.swept(evaluations, clock):
        return "marginal-cost"
    starts = space.seed(evaluations, clock)
    evaluations = max(evaluations, archive.evaluations + evaluations // 10)
    evolve(archive, starts, space.ceiling, evaluations, seed, clock)
    return "nsga-ii"

"""`pareto`: the designs that trade one objective against others."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netdesign.design.admission_fronts import LimitFront, ThresholdFront
from netdesign.design.archive import Archive
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.capacity_front import CapacityFront
from netdesign.design.clock import Clock
from netdesign.design.evolution import evolve, spread
from netdesign.design.limits_decision import LimitsDecision
from netdesign.design.objectives import with_targets
from netdesign.design.partition import Partition
from netdesign.design.problem import Decision, Problem
from netdesign.errors import (
    ConvergenceError,
    InfeasibleError,
    ModelError,
    named,
    require_choice,
    suggestion,
)
from netdesign.network import values
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic
from netdesign.report import text
from netdesign.report.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPAN = (5e-5, 0.08)
_WORK = 1.2e8  # evaluations x the work of one
_SHOWN = 12

Space = CapacityFront | ThresholdFront | LimitFront


@dataclass(frozen=True, eq=False, repr=False)
class Front(Result):
    """Designs of which none beats another on every objective, ordered by the first.

    `objectives` and `designs` have a row for each point. `search` is "exhaustive" if every design
    in range was evaluated, and otherwise "nsga-ii", which proves nothing.
    """

    objectives: pd.DataFrame
    designs: pd.DataFrame
    vary: str
    method: str
    search: str
    evaluations: int
    seed: int
    stopped_by: str | None
    _decision: Decision = field(repr=False)

    def network(self, point: int) -> Network:
        """The network of one point."""
        if point not in self.designs.index:
            raise ModelError(
                f"There is no point {point}: they run from 0 to {len(self.designs) - 1}."
            )
        return self._decision.network(self.designs.loc[point].to_numpy())

    def best(self, objective: str, within: Mapping[str, Any] | None = None) -> int:
        """The point that is least in `objective`, among those `within` limits on others."""
        allowed = self.objectives
        limits = _ceilings(within)
        for name in (objective, *limits):
            if name not in allowed:
                raise ModelError(f'The front has no "{name}". {suggestion(name, allowed.columns)}')
        for name, limit in limits.items():
            allowed = allowed[allowed[name] <= limit]
        if allowed.empty:
            raise InfeasibleError("No point of the front is within those limits. Relax them.")
        return int(allowed[objective].idxmin())

    def table(self) -> pd.DataFrame:
        """The objectives, then the design, of each point."""
        return self.objectives.join(self.designs, rsuffix=f" ({self.vary})")

    def plot(self) -> "Figure":
        """Each pair of objectives."""
        from netdesign.report import plots

        name = self._decision.base.name
        title = f"{f'{name}: ' if name else ''}front over {self.vary} ({self.method})"
        return plots.front(self.objectives, title)

    def __str__(self) -> str:
        shown = spread(self.objectives.to_numpy(), list(self.objectives), _SHOWN)
        rest = f"\n({len(shown)} of {len(self.objectives):,} points)"
        return text.paragraphs(
            text.facts(
                ("Front", f"{len(self.objectives):,} designs of {self.vary}"),
                ("Method", f"{self.method}, {self.search} search of {self.evaluations:,} designs"),
                ("Stopped by", self.stopped_by),
            ),
            text.table(self.objectives.iloc[shown]) + rest * (len(shown) < len(self.objectives)),
        )


def _ceilings(constraints: Mapping[str, Any] | None) -> dict[str, float]:
    if constraints is not None and not isinstance(constraints, Mapping):
        raise ModelError('constraints must map objectives to limits, like {"cost": 500}.')
    return {
        name: values.argument(
            f"the limit on {name}",
            limit,
            values.probability if "%" in str(limit) else values.amount,
        )
        for name, limit in (constraints or {}).items()
    }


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
    points: int | None = None,
    evaluations: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    method: str = "auto",
) -> Front:
    """The trade-off between two or more `objectives`, over "capacity", "thresholds" or "limits".

    Objectives are "cost", "mean_blocking", "worst_blocking" and "blocking:GROUP", where a group is
    a class, a demand, a pattern of demand names, or "not" one of those. `constraints` gives upper
    limits on any of them. Every point meets the demands' targets. A front over capacity covers the
    blocking levels in `span`, where the limits allow. `points` thins it evenly. The same `seed`
    gives the same front, unless `time_limit` or Ctrl-C cuts the search short.
    """
    require_traffic(network)
    require_choice("vary", vary, ("capacity", "thresholds", "limits"))
    names = [objectives] if isinstance(objectives, str) else list(objectives)
    if len(set(names)) < max(len(names), 2):
        raise ModelError(
            'A front needs two or more different objectives, like "cost", "mean_blocking".'
        )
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
            _ceilings(constraints),
            _span(span),
        )
        if evaluations is None:
            evaluations = int(np.clip(_WORK / space.work, 4_000, 100_000))
        evaluations = values.argument("evaluations", evaluations, values.positive_count)
        search = _search(archive, space, evaluations, seed, clock)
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
    return Front(
        objectives=pd.DataFrame(scores[kept], index, names),
        designs=pd.DataFrame(designs[kept], index, list(decision.names)),
        vary=vary,
        method=decision.method,
        search=search,
        evaluations=archive.evaluations,
        seed=seed,
        stopped_by=None if search == "exhaustive" else clock.stopped_by,
        _decision=decision,
    )


def _setting(
    network: Network,
    vary: str,
    method: str,
    objectives: list[str],
    ceilings: dict[str, float],
    span: tuple[float, float],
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
    limits = LimitsDecision(network, method)
    if limits.listed.any():
        soft = [name for name, listed in zip(limits.names, limits.listed, strict=True) if listed]
        raise ModelError(
            "A front varies whole numbers of calls, not the probabilities of "
            f"{named('limit', soft)}. "
            'Give "calls", or use design_limits.'
        )
    return (archive := archive_of(limits)), LimitFront(archive, limits)


def _search(archive: Archive, space: Space, evaluations: int, seed: int, clock: Clock) -> str:
    if (designs := space.everything(evaluations)) is not None:
        for chunk in np.array_split(designs, -(-len(designs) // 1024)):
            if archive.evaluations and clock.expired:
                return "partly exhaustive"
            if np.isnan(archive.score(chunk).blocking).any():
                raise ConvergenceError("Some designs have no answer. Scale the loads down.")
        return "exhaustive"
    starts = space.seed(evaluations, clock)
    evaluations = max(evaluations, archive.evaluations + evaluations // 10)
    evolve(archive, starts, space.ceiling, evaluations, seed, clock)
    return "nsga-ii"

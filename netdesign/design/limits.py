"""`design_limits`: the best admission limits."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign.blocking.evaluation import Evaluation, evaluate
from netdesign.blocking.methods import prepare
from netdesign.design import descent, probabilities
from netdesign.design.clock import TIME_LIMIT, Clock
from netdesign.design.limits_decision import LimitsDecision
from netdesign.design.objectives import with_targets
from netdesign.design.problem import Candidate, Problem
from netdesign.design.result import Design, verdict
from netdesign.design.verification import verified
from netdesign.network import values
from netdesign.network.arrays import Flags, Floats
from netdesign.network.network import Network
from netdesign.network.requirements import require_traffic
from netdesign.report import text
from netdesign.report.contents import Contents

_EXHAUSTIVE_WORK = 1.5e8
_MOST_POLICIES = 10**6
_RESTARTS = 6
_RESOLVED = 1e-6
_SOFTENING = 0.05  # behind a probability of 0, the others have no gradient


@dataclass(frozen=True, eq=False, repr=False)
class LimitDesign(Design):
    """`limits` has each limit's number of calls, or its list of acceptance probabilities.

    `search` is "exhaustive", "descent" or "gradient"; only the first proves anything.
    `complete_sharing` is the same network without limits.
    """

    limits: pd.Series
    search: str
    complete_sharing: Evaluation

    @property
    def table(self) -> pd.DataFrame:
        """The limits."""
        return self.limits.to_frame()

    def _contents(self) -> Contents:
        shared = self.complete_sharing.blocking
        both = {"With limits": self.evaluation.blocking, "Complete sharing": shared}
        contents = self._compared("Admission limits", both)
        contents.tables["Demands"] = contents.tables["Demands"].assign(shared_blocking=shared)
        return contents

    def _tables(self) -> str:
        limits = self.limits if len(self.limits) <= text.ROWS + 2 else self.limits.head(text.ROWS)
        shown = limits.map(lambda v: text.runs(v) if isinstance(v, list) else v).to_frame()
        rest = f"the first {len(shown)} of {len(self.limits):,} limits"
        demands = self.evaluation.demands[["load", "blocking", "max_blocking"]]
        demands = demands.assign(shared_blocking=self.complete_sharing.blocking)
        worst = text.top(demands.dropna(axis=1, how="all"), "blocking", "most blocked")
        return text.paragraphs(
            text.table(shown, rest * (len(shown) < len(self.limits))) if len(shown) else None,
            None if self.verification else worst,  # which lists the most blocked itself
        )

    def __str__(self) -> str:
        after = [("Search", self.search), self._beside("Complete sharing", self.complete_sharing)]
        return self._summary(self._facts(after=after), self._tables())


class Found(NamedTuple):
    network: Network
    best: Candidate
    search: str


def search_limits(
    problem: Problem, decision: LimitsDecision, probabilistic: bool, seed: int, clock: Clock
) -> Found:
    """Whole numbers first; then, from those and from the model's own, any probabilities."""
    evaluator, span = decision.evaluator, (decision.least, decision.most)
    policies = decision.everything(min(_EXHAUSTIVE_WORK / evaluator.work, _MOST_POLICIES))
    if policies is not None:
        best, complete = descent.exhaust(problem, policies[::-1], clock)
        search = "exhaustive" if complete else "partly exhaustive"
    else:
        random = np.random.default_rng(seed)
        own = np.minimum(decision.base.arrays.limit_size, decision.most)
        starts = [decision.most, *([own] if own.any() else [])]
        if len(own) <= 60:
            starts += [
                random.integers(decision.most // 3, decision.most + 1) for _ in range(_RESTARTS)
            ]
        best, search = descent.descend(problem, starts.pop(0), span, clock), "descent"
        for start in starts:
            other = best if clock.expired else descent.descend(problem, start, span, clock)
            best = other if other.beats(best) else best

    whole = Found(decision.network(best.design), best, search)
    soft = (decision.listed | probabilistic) & (decision.most > 0)
    return _soften(problem, decision, whole, soft, clock) if soft.any() else whole


def _soften(
    problem: Problem, decision: LimitsDecision, whole: Found, soft: Flags, clock: Clock
) -> Found:
    """Tune the `soft` limits' probabilities, from the best whole numbers and the model's own."""

    def with_lists(table: Floats) -> Network:
        limits = list(whole.network.limits)
        for limit, row in zip(np.flatnonzero(soft), table, strict=True):
            listed = tuple(row[: decision.most[limit]].tolist())
            limits[limit] = replace(limits[limit], calls=None, accept=listed)
        return decision.base.with_limits(limits)

    steps = 1.0 * (np.arange(decision.most[soft].max() + 1) < whole.best.design[soft, None])
    evaluator = prepare(with_lists(steps), decision.method)
    free = evaluator.network.arrays.listed
    starts = [free * steps.clip(_SOFTENING, 1)]
    if (own := decision.listed[soft]).any():
        starts.append(steps.copy())
        for row, limit in zip(np.flatnonzero(own), np.flatnonzero(soft)[own], strict=True):
            starts[-1][row, : decision.most[limit]] = decision.base.limits[limit].accept
    best = whole.best._replace(design=steps)
    for start in starts:
        tuned = probabilities.tune(problem, evaluator, start, free, clock)
        best = tuned if tuned.beats(best) else best
    reached = np.cumprod(best.design > 0, axis=1)  # nothing after a 0 matters
    return Found(with_lists(best.design * reached), best, "gradient")


def limit_fields(network: Network, method: str) -> dict[str, Any]:
    """The fields of a `LimitDesign` that follow from its network."""
    evaluation = evaluate(network, method=method)
    settings = [k.calls if k.accept is None else list(k.accept) for k in network.limits]
    names = pd.Index([limit.name for limit in network.limits], name="limit")
    return {
        "network": network,
        "method": evaluation.method,
        "evaluation": evaluation,
        "limits": pd.Series(settings, names, name="admits", dtype=None if settings else object),
        "complete_sharing": evaluate(
            network.with_limits([]), method="auto" if evaluation.exact else method
        ),
    }


def design_limits(
    network: Network,
    max_blocking: Any = None,
    *,
    objective: str = "mean_blocking",
    probabilistic: bool = False,
    seed: int = 0,
    time_limit: float | None = TIME_LIMIT,
    method: str = "auto",
    verify: bool | int = False,
) -> LimitDesign:
    """Tune the model's limits for the least `objective`, within the demands' targets.

    A model without limits gets a threshold on each demand and a limit on each group that shares a
    link. Limits with `calls` are searched exhaustively if the policies are few, and by descent
    otherwise. Those with `accept`, or all if `probabilistic`, are then tuned by gradient.
    """
    require_traffic(network)
    seed = values.argument("seed", seed, values.count)

    def design(network: Network) -> LimitDesign:
        clock = Clock(time_limit)
        with clock.catching_interrupt():
            decision = LimitsDecision(network, method)
            problem = Problem(decision, [objective], priced=False)
            found = search_limits(problem, decision, probabilistic, seed, clock)
            proven = found.search == "exhaustive"
            stopped_by = None if proven else clock.stopped_by
        if not found.best.feasible:
            raise problem.unmet(found.best, "setting of the limits", proven)
        fields = limit_fields(found.network, decision.method)
        reached = problem.measure(fields["evaluation"].blocking.to_numpy())
        # An approximation's limits stop short of no limit, which shows only in tiny blocking.
        proven = proven and (decision.evaluator.exact or reached >= _RESOLVED)
        return LimitDesign(
            **fields,
            criterion=objective,
            **verdict(reached, reached if proven else None),
            stopped_by=stopped_by,
            search=found.search,
        )

    return verified(design, with_targets(network, max_blocking), verify)

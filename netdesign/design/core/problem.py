"""The one design problem, which every search, front and ranking takes."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from netdesign.array_types import Floats, Ints
from netdesign.design.core.decision import Decision
from netdesign.design.core.judges import Judge, Judgement
from netdesign.design.core.objectives import Objective, worst_over
from netdesign.errors import ConvergenceError, InfeasibleError, ModelError, named
from netdesign.network.targets import ROUNDING
from netdesign.results import text


def loss_of(blocking: Floats) -> Floats:
    """-log(1 - blocking), which adds up along a route. It is infinite at 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(blocking, 1))


class Candidate(NamedTuple):
    """One scored design, with its first objective."""

    design: Any  # (V,), or a table of probabilities
    blocking: Floats  # (D,)
    cost: float
    objective: float
    violation: float

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def order(self) -> tuple[float, float]:
        """A sort key: feasible first, then best first."""
        return self.violation, np.nan_to_num(self.objective, nan=np.inf)

    def beats(self, other: "Candidate | None") -> bool:
        """Whether this is nearer to feasible, or as near and better by more than rounding."""
        if other is None or self.violation != other.violation:
            return other is None or self.violation < other.violation
        return self.objective < other.objective - ROUNDING * abs(other.objective)


class Scores(NamedTuple):
    """N designs, scored for K objectives."""

    designs: np.ndarray  # (N, V)
    judgement: Judgement
    cost: Floats  # (N,)
    objectives: Floats  # (N, K)
    violation: Floats  # (N,) 0 when feasible; infinite where blocking or cost is unknown

    @property
    def blocking(self) -> Floats:
        """(N, D)"""
        return self.judgement.blocking

    def candidate(self, row: int) -> Candidate:
        figures = self.cost[row], self.objectives[row, 0], self.violation[row]
        return Candidate(self.designs[row], self.blocking[row], *map(float, figures))

    def best_first(self) -> Ints:
        """The rows in the order of `Candidate.order`, the earlier of equals first."""
        return np.lexsort((self.objectives[:, 0], self.violation))


class Problem:
    """Minimise `objectives`, such that every target and constraint holds in every scenario.

    Parameters
    ----------
    decision
        What is chosen, and what it costs.
    judge
        What gives the blocking. It is laid out for the problem's `scenarios`, and D below counts
        the demands of them all, end to end. The targets are the scenarios' own.
    objectives
        Names as in `objectives.objective`, each taken in its worst scenario; or ready objectives.
    constraints
        Ceilings on such measures, by name.
    """

    def __init__(
        self,
        decision: Decision,
        judge: Judge,
        objectives: Sequence[str | Objective],
        constraints: Mapping[str, float] | None = None,
    ) -> None:
        self.decision, self.judge, self.scenarios = decision, judge, judge.scenarios
        self.objectives = [
            o if isinstance(o, Objective) else worst_over(self.scenarios, o) for o in objectives
        ]
        self.constraints = dict(constraints or {})
        self.limited = [worst_over(self.scenarios, name) for name in self.constraints]
        self.targets = np.concatenate([own.arrays.targets for own in self.scenarios])  # (D,)
        # (K,) where the demands of each scenario start
        self.starts = np.cumsum([0, *(len(own.demands) for own in self.scenarios[:-1])])
        if not decision.priced and "cost" in [o.name for o in (*self.objectives, *self.limited)]:
            network = decision.base
            group = (network.class_names if len(network.classes) > 1 else network.demand_names)[0]
            raise ModelError(
                f'Only capacity has a cost. Use measures of blocking, like "blocking:{group}" '
                f'and "blocking:not {group}".'
            )

    def score(self, designs: Ints) -> Scores:
        """Judge and score designs (N, V)."""
        return self.scored(designs, self.judge(designs), self.decision.cost(designs))

    def scored(self, designs: np.ndarray, judgement: Judgement, cost: Floats) -> Scores:
        """Score designs that have been judged and priced already."""

        def measured(objective: Objective) -> Floats:
            estimate = judgement.estimates.get(objective.name)
            return objective.measure(judgement.blocking, cost) if estimate is None else estimate

        violation = np.maximum(judgement.blocking / self.targets - 1 - ROUNDING, 0).sum(axis=1)
        for limited, ceiling in zip(self.limited, self.constraints.values(), strict=True):
            excess = measured(limited) - ceiling * (1 + ROUNDING)
            violation += np.maximum(excess, 0) / (ceiling or 1)
        objectives = np.column_stack([measured(objective) for objective in self.objectives])
        known = ~np.isnan(violation) & np.isfinite(cost)
        return Scores(designs, judgement, cost, objectives, np.where(known, violation, np.inf))

    def measure(self, blocking: Floats) -> float:
        """The first objective, for one design's blocking (D,)."""
        return float(self.objectives[0].measure(blocking))

    def targets_used(self, blocking: Floats) -> Floats:
        """(K,) each scenario's largest blocking (D,) as a part of its target; inf if unknown."""
        used = np.nan_to_num(blocking / self.targets * (self.targets < 1), nan=np.inf)
        return np.maximum.reduceat(used, self.starts)

    def where(self, scenario: int) -> str:
        """The words that name a scenario in a message, unless it is the decision's own network."""
        network = self.scenarios[scenario]
        return "" if network.name == self.decision.base.name else f' in the case "{network.name}"'

    def unmet(self, nearest: Candidate, kind: str, proven: bool) -> Exception:
        """The error for a search among designs of some `kind` that found none feasible."""
        if np.isnan(nearest.blocking).any():
            return ConvergenceError(f"The {self.judge.method.name} method converged for no {kind}.")
        missed = np.flatnonzero(nearest.blocking > self.targets * (1 + ROUNDING))
        at_fault = np.searchsorted(self.starts, missed, "right") - 1
        network = self.scenarios[first := at_fault[0] if len(missed) else 0]
        missed = missed[at_fault == first] - self.starts[first]
        demands = [network.demand_names[demand] for demand in missed]
        faults = [f"the target of {named('demand', demands)}{self.where(first)}"] * bool(demands)
        for limited, ceiling in zip(self.limited, self.constraints.values(), strict=True):
            reached = limited.measure(nearest.blocking, np.array(nearest.cost))
            if reached > ceiling:
                shown = (text.value(limited.name, float(n)) for n in (reached, ceiling))
                faults.append("the limit on {} ({} against {})".format(limited.name, *shown))
        nearly = f" The nearest breaks {' and '.join(faults)}." if faults else ""
        if not proven:
            return ConvergenceError(
                f"No feasible {kind} was found, and none is proven impossible.{nearly} Relax the "
                "constraints, or allow more time."
            )
        arrays = network.arrays
        used = np.unique(arrays.entry_link[np.isin(arrays.entry_demand, missed)])
        links = [network.link_names[link] for link in used]
        fix = f", or add capacity to {named('link', links)}" if links else ""
        return InfeasibleError(f"No {kind} is feasible.{nearly} Relax that{fix}.", demands, links)

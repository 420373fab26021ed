"""One design problem: a decision, objectives and constraints, for every kind of search."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from netdesign.blocking.evaluator import Evaluator
from netdesign.design.objectives import objective
from netdesign.errors import named
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network
from netdesign.report import text

# A value that equals its limit in exact arithmetic may round to just above it.
ROUNDING = 1e-12


class Decision(Protocol):
    """V whole numbers to be chosen."""

    evaluator: Evaluator
    names: tuple[str, ...]

    def blocking(self, designs: Ints) -> Floats:
        """(N, D) for designs (N, V); NaN where there is no answer."""

    def cost(self, designs: Ints) -> Floats:
        """(N,)"""

    def shifted(self, index: int, value: int, by: int) -> int:
        """The nearest sensible value of one variable that is `by` or further from `value`."""

    def network(self, design: Ints) -> Network:
        """The network with the design applied."""


class Scores(NamedTuple):
    blocking: Floats  # (N, D)
    cost: Floats  # (N,)
    objectives: Floats  # (N, K)
    violation: Floats  # (N,) 0 when feasible; infinite where blocking is unknown


def loss_of(blocking: Floats) -> Floats:
    """-log(1 - blocking), infinite at 1."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-np.minimum(blocking, 1))


class Problem:
    """Minimise `objectives`, within the demands' targets and `ceilings` on other measures."""

    def __init__(
        self,
        decision: Decision,
        objectives: Sequence[str],
        ceilings: Mapping[str, float] | None = None,
    ) -> None:
        self.decision = decision
        self.network = network = decision.evaluator.network
        self.objectives = [objective(network, name) for name in objectives]
        self.ceilings = dict(ceilings or {})
        self._limited = [objective(network, name) for name in self.ceilings]
        self.targets = np.nan_to_num(network.arrays.max_blocking, nan=1.0)

    def score(self, designs: Ints, cost: Floats | None = None) -> Scores:
        """Evaluate designs (N, V). `cost` replaces the decision's own."""
        blocking = self.decision.blocking(designs)
        cost = self.decision.cost(designs) if cost is None else cost
        violation = np.maximum(blocking / self.targets - 1 - ROUNDING, 0).sum(axis=1)
        for name, measure in self._limited:
            excess = measure(blocking, cost) - self.ceilings[name] * (1 + ROUNDING)
            violation += np.maximum(excess, 0) / (self.ceilings[name] or 1)
        objectives = np.column_stack([measure(blocking, cost) for _, measure in self.objectives])
        known = ~np.isnan(violation) & np.isfinite(cost)
        return Scores(blocking, cost, objectives, np.where(known, violation, np.inf))

    def broken(self, design: Ints) -> str:
        """The constraints that one design breaks, in words."""
        blocking, cost, _, _ = self.score(design[None])
        missed = [self.network.demand_names[d] for d in np.flatnonzero(blocking[0] > self.targets)]
        faults = [f"the target of {named('demand', missed)}"] if missed else []
        for name, measure in self._limited:
            if (reached := measure(blocking, cost)[0]) > self.ceilings[name]:
                shown = (text.value(name, number) for number in (reached, self.ceilings[name]))
                faults.append("the limit on {} ({} against {})".format(name, *shown))
        return " and ".join(faults)


class Candidate(NamedTuple):
    """One scored design of a problem with one objective."""

    design: Ints
    blocking: Floats
    cost: float
    objective: float
    violation: float

    @classmethod
    def at(cls, index: int, designs: Ints, scores: Scores) -> "Candidate":
        blocking, cost, objectives, violation = (part[index] for part in scores)
        return cls(designs[index], blocking, float(cost), float(objectives[0]), float(violation))

    @property
    def feasible(self) -> bool:
        return self.violation == 0

    def beats(self, other: "Candidate | None") -> bool:
        """Nearer to feasible, or as near and better by more than rounding."""
        if other is None or self.violation != other.violation:
            return other is None or self.violation < other.violation
        return self.objective < other.objective * (1 - ROUNDING)

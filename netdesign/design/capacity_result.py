"""What a capacity design returns."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netdesign.blocking.evaluation import evaluate, link_index
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.problem import Problem
from netdesign.design.result import Design, verdict
from netdesign.network.arrays import Floats
from netdesign.network.network import Network
from netdesign.report import text
from netdesign.report.contents import Contents, later
from netdesign.report.layer import Layer


@dataclass(frozen=True, eq=False, repr=False)
class CapacityDesign(Design):
    """`links` has each link's capacity, the units added, the modules bought and their cost.

    `equal_shares_cost` is the cost of splitting each target equally over its route's links, or
    None where that does not meet the targets. `reservation` is by class, if that was designed too.
    """

    capacity: pd.Series
    cost: float
    links: pd.DataFrame
    equal_shares_cost: float | None
    reservation: pd.Series | None

    @property
    def table(self) -> pd.DataFrame:
        """The links."""
        return self.links.copy()

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.map_first = True
        contents.maps = {
            "added": Layer("Added capacity (units)", self.links["added"]),
            "cost": Layer("Cost", self.links["cost"]),
            **contents.maps,
        }
        largest = later("ranking", self.capacity, "Capacity of each link (units)")
        contents.plots = {"links": largest, **contents.plots}
        return contents

    def __str__(self) -> str:
        saving = None
        if self.equal_shares_cost and self.equal_shares_cost > self.cost:
            saving = (
                f"{100 * (1 - self.cost / self.equal_shares_cost):.3g}% against equal shares of "
                f"the target on each link ({text.number(self.equal_shares_cost)})"
            )
        links = self.links
        if links["added"].equals(links["capacity"]):
            links = links.drop(columns="added")
        if not any(links["modules"]):
            links = links.drop(columns="modules")
        reserved = None
        if self.reservation is not None:
            reserved = ", ".join(f"{name} {units}" for name, units in self.reservation.items())
        return self._summary(
            self._facts(
                ("Cost", text.number(self.cost)), ("Saving", saving), ("Reserved", reserved)
            ),
            text.top(links, "cost", "dearest"),
        )


def at_loads(design: CapacityDesign, load: Floats) -> CapacityDesign:
    """A least-cost design's capacities, evaluated at other loads."""
    network = design.network.with_load(load)
    evaluation = evaluate(network, method=design.method)
    links = design.links.assign(**evaluation.links[["utilisation", "blocking"]])
    return replace(
        design, network=network, evaluation=evaluation, links=links, equal_shares_cost=None
    )


def capacity_design(
    problem: Problem,
    decision: CapacityDecision,
    network: Network,
    bound: float | None,
    stopped_by: str | None,
    counts: list[list[int]] | None = None,
    with_reservation: bool = False,
) -> CapacityDesign:
    """Evaluate and price a designed `network`. `counts` are the modules, if not the cheapest."""
    evaluation = evaluate(network, method=decision.method)
    capacity = evaluation.links["capacity"].to_numpy()
    counts = counts or [m.counts(c) for m, c in zip(decision.menus, capacity.tolist(), strict=True)]
    bought, costs = [], []
    for link, menu, own in zip(network.links, decision.menus, counts, strict=True):
        pairs = [(n, module) for n, module in zip(own, menu.modules, strict=True) if n]
        bought.append(" + ".join(f"{n} x {m.size}" for n, m in pairs) if link.modules else "")
        costs.append(sum(n * m.cost for n, m in pairs) + menu.setup_cost * bool(pairs))
    columns = {
        "added": capacity - decision.least,
        "modules": bought,
        "cost": np.array(costs, float),
    }
    links = pd.DataFrame({"capacity": capacity, **columns}, link_index(network))
    criterion, cost = problem.objectives[0].name, math.fsum(costs)
    objective = cost if criterion == "cost" else evaluation.mean_blocking

    baseline = None
    if criterion == "cost" and problem.decision is decision:
        equal = decision.equal_shares(problem.targets)
        shares = problem.judge(decision.blocking_alone(equal), decision.cost(equal[None]))
        baseline = float(shares.cost[0]) if shares.violation[0] == 0 else None
    units = network.reservation.units
    return CapacityDesign(
        network=network,
        criterion=criterion,
        **verdict(objective, 0.0 if objective == 0 else bound),
        method=evaluation.method,
        evaluation=evaluation,
        stopped_by=stopped_by,
        capacity=links["capacity"].copy(),
        cost=cost,
        links=links.join(evaluation.links[["utilisation", "blocking"]]),
        equal_shares_cost=baseline,
        reservation=pd.Series(dict(units), name="reserved") if with_reservation else None,  # type: ignore[arg-type]
    )

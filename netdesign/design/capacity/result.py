"""What a capacity design returns."""

import math
from collections.abc import Callable
from dataclasses import field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netdesign.array_types import Floats, Ints
from netdesign.blocking.evaluation import Evaluation, link_index
from netdesign.design.capacity import order
from netdesign.design.capacity.cases import summary
from netdesign.design.capacity.cases.findings import Findings
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.sharper import sharper_saving
from netdesign.design.core import Design
from netdesign.design.routes import summary as about_routes
from netdesign.errors import sentences
from netdesign.network.network import Network
from netdesign.network.scenarios import INTACT
from netdesign.results import questions, text
from netdesign.results.base import copy_of
from netdesign.results.charts import Chart, Kind, Layer
from netdesign.results.contents import Contents

_LEAST_SAVING = 1e-9  # of the cost; less is rounding


class CapacityDesign(Design):
    """Capacities, with their cost. It also has the fields of a `Design`.

    With `choose_routes`, `network` carries the routes, and `bound`, `gap` and `status` hold over
    all routes. Whatever else the design is compared with is on the chosen routes.

    The fields from `cases` to `envelope_cost` are None unless there are cases. Then `network` has
    the busiest traffic, unscaled, and `evaluation` is of that traffic at the largest scale, intact.
    `additions` and `envelope_cost` are for least cost by a formula, and are not proven. With more
    than 12 capacities, a case's own design is a quick one, and a part's saving comes from trimming
    links, so it may add more.

    Attributes
    ----------
    capacity : Series
        Of each link.
    cost : float
        Of all that is bought.
    links : DataFrame
        Each link's capacity, the units added, the modules bought and their cost. With cases, its
        utilisation and blocking are the highest in any, and `set_by` and `for_demand` name the
        target that a step less would miss by most. By simulation or for a budget, they name the
        case in which the link blocks most.
    equal_shares_cost : float or None
        The cost of splitting each target equally over its route's links, if that meets the targets.
        By simulation, those shares are first scaled until they just do.
    reservation : Series or None
        By class, if that was designed too.
    cases : DataFrame
        A row for each case, with the columns of a sweep, in which a cut-off demand is wholly
        blocked. `target_used` is the largest blocking of any other demand, as a part of its target.
        A case `binds` if it `sets` some links, which could not be a step smaller in it.
    cut_off : DataFrame
        A row for each demand that a failure leaves without a route, with a `mending_link` and a
        `remedy`.
    additions : DataFrame
        For each failure, period and scale, the cost that it `adds`: the saving of a design that
        meets all the other cases, in which that many `links` are smaller. Two that need the same
        capacity each add nothing.
    envelope_cost : float
        The cost of giving each link the most that any case's own design gives it.
    routes : DataFrame or None
        If routes were chosen, a row for each demand: its `route` and its `given_route` as the names
        of their links, its `hops`, and whether it has `moved`.
    chosen_routes_bound, chosen_routes_gap : float or None
        A bound that holds only for the chosen routes, and the gap to that.
    given_routes_objective : float or None
        That of the best design that a formula found on the given routes, if it found any.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.design_capacity(network, "1%").capacity.to_dict()
    {'L': 7}
    """

    capacity: pd.Series
    cost: float
    links: pd.DataFrame
    equal_shares_cost: float | None
    reservation: pd.Series | None
    cases: pd.DataFrame | None = None
    cut_off: pd.DataFrame | None = None
    additions: pd.DataFrame | None = None
    envelope_cost: float | None = None
    routes: pd.DataFrame | None = None
    chosen_routes_bound: float | None = None
    chosen_routes_gap: float | None = None
    given_routes_objective: float | None = None
    _found: Findings | None = field(default=None, repr=False)
    _prices: Floats | None = field(default=None, repr=False)  # (D,) of the demands' losses
    _budget: float | None = field(default=None, repr=False)
    _modules: pd.DataFrame = field(kw_only=True, repr=False)  # counts by link and size

    table = copy_of("links", "The links.")

    @property
    def warning(self) -> str | None:
        """The evaluation's; or else the first that any case has."""
        own = super().warning
        if own or self._found is None or (self.verification and not self._simulated):
            return own
        warned = (seen for seen in self._found.seen if seen.warning)
        return next((f'In the case "{s.network.name}": {s.warning}' for s in warned), None)

    def _in_cases(self) -> list[Network]:
        return [own.network for own in self._found.seen] if self._found else []

    def _blocking(self) -> list[text.Fact]:
        if self._found is None:
            return super()._blocking()
        return [summary.counted(self._found), *summary.blocking(self._found)]

    def _money(self, amount: float) -> str:
        return text.money(amount, self.network._origin.currency)

    @property
    def _targets(self) -> pd.Series:
        if self._found is None:
            return super()._targets
        every = (own.network.arrays.max_blocking for own in self._found.seen)
        return pd.Series(np.concatenate(list(every)))

    def _asked(self) -> str | None:
        if self._found is None:
            return questions.targets_asked(self._targets)
        cases = self._found.table
        failed = cases["failed_link"] != INTACT if "failed_link" in cases else [False] * len(cases)
        down = np.repeat(np.asarray(failed), [len(own.blocking) for own in self._found.seen])
        targets = self._targets
        return questions.targets_in_cases(targets[~down], targets[down])

    def _question(self) -> str:
        asked, where = self._asked(), ""
        if self._found is not None:
            cases = text.count(len(self._found.table), "case")
            where = f", in {'each' if self._budget is None else 'the worst'} of {cases}"
        if self._budget is None:
            return f"What is the least cost at which {asked}{where}?"
        within, budget = f", such that {asked}" if asked else "", self._money(self._budget)
        return f"What is the least mean blocking that {budget} can buy{where}{within}?"

    def _outcome(self) -> str:
        bought = f"costs {self._money(self.cost)}, for {order.in_words(self.links, self._modules)}"
        blocks = "" if self._budget is None else f"blocks {text.percent(self.objective)} and "
        return f"This design {blocks}{bought}."

    def _missed(self) -> int:
        if self._found is None or self._simulated:
            return 0 if self._found else super()._missed()
        return sum(int((own.used > 1 + _LEAST_SAVING).sum()) for own in self._found.seen)

    def _held(self) -> str | None:
        held = super()._held()
        if self.cut_off is not None and len(self.cut_off):
            return sentences(
                held, "But some failures cut demands off, and their calls are all lost."
            )
        return held

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.map_first = True
        contents.maps = {
            "added": Layer("Added capacity (units)", self.links["added"]),
            "cost": Layer("Cost", self.links["cost"]),
            **contents.maps,
        }
        largest = Chart(Kind.BARS, self.capacity, "Capacity of each link (units)")
        contents.plots = {"links": largest, **contents.plots}
        if self._found is not None:
            summary.add_to(contents, self._found)
        after_the_first = {}
        if len(to_order := order.table(self.links, self._modules)):
            after_the_first["To order"], contents.part_of_answer = to_order, "To order"
        if self.routes is not None:
            after_the_first["Routes"] = self.routes
            contents.sections["Routes"] = about_routes.ABOUT
        first, *others = contents.tables.items()
        contents.tables = dict([first, *after_the_first.items(), *others])
        return contents

    def _on_routes(self) -> str | None:
        """The words for a bound that holds only for the chosen routes, if it says any more."""
        if (bound := self.chosen_routes_bound) is None or bound == self.bound:
            return None
        if not (gap := self.chosen_routes_gap):
            return f"optimal for the chosen routes only, by the {self.method} method"
        return (
            f"within {text.gap(gap)} of optimal for the chosen routes only: no {self.method} "
            f"design on them is below {self._shown_bound(bound)}"
        )

    def _status(self) -> str:
        if not (own := self._on_routes()):
            return super()._status() + ", on any routes" * (
                self.routes is not None and bool(self.bound)
            )
        if self.bound is None:
            return f"{own}. On other routes no bound is proven"
        return f"{own}. On any routes, none is below {self._shown_bound(self.bound)}"

    def _proof(self) -> str:
        if self.routes is None:
            return super()._proof()
        if self._simulated:
            return text.paragraphs(super()._proof(), "The routes were chosen by a formula.")
        about = "That is over every choice of routes."
        if own := self._on_routes():
            about += f" It is also proven that this design is {own}. Other routes may do better."
        return text.paragraphs(super()._proof(), about)

    def _about_routes(self) -> str | None:
        if self.routes is None:
            return None
        parts = [about_routes.moved(self.routes)]
        if self.given_routes_objective is None and not self._simulated:
            parts.append("on the given routes no feasible design was found")
        if unused := int((self.links["capacity"] == 0).sum()):
            parts.append(f"{text.count(unused, 'link')} not bought")
        return "; ".join(parts)

    def _saving(self) -> str | None:
        if (given := self.given_routes_objective) is not None and given > self.objective:
            shown = f"{text.words(self.criterion)} {text.value(self.criterion, given)}"
            return f"{100 * (1 - self.objective / given):.3g}% against the given routes ({shown})"
        scaled = ", scaled to just meet it under the same routing" * self._simulated
        other, cost = f"equal shares of the target on each link{scaled}", self.equal_shares_cost
        if self.envelope_cost is not None:
            other, cost = "the envelope of the cases' own designs", self.envelope_cost
        if not cost or cost <= self.cost * (1 + _LEAST_SAVING):
            return None
        against = f"against {other} ({text.number(cost)}){self._these_routes}"
        return f"{100 * (1 - self.cost / cost):.3g}% {against}"

    @cached_property
    def _sharper(self) -> str | None:
        """Found only for a summary, since it compiles another method."""
        if self._prices is None:
            return None
        own = sharper_saving(self.evaluation, self._prices, self.links)
        return own and f'the method "{own.method}" would save about {100 * own.saving:.1f}% more'

    @property
    def _these_routes(self) -> str:
        return ", on the chosen routes" * (self.routes is not None)

    def __str__(self) -> str:
        links, found = self.links, self._found
        if links["added"].equals(links["capacity"]):
            links = links.drop(columns="added")
        if not any(links["modules"]):
            links = links.drop(columns="modules")
        reserved = None
        if self.reservation is not None:
            reserved = ", ".join(f"{name} {units}" for name, units in self.reservation.items())
        own = [("Cost", self._money(self.cost)), ("Saving", self._saving())]
        own += [("Routes", self._about_routes()), ("Reserved", reserved)]
        if found is None:
            facts = self._facts(*own, after=[("Sharper", self._sharper)])
            return self._summary(facts, text.top(links, "cost", "dearest"))
        label, adds = summary.resilience(found, self.cost)
        return self._summary(
            summary.cut_off(found),
            self._facts(*own, (label, adds and f"{adds}{self._these_routes}")),
            text.top(links[["capacity", "cost", "set_by"]].fillna("-"), "cost", "dearest"),
            summary.additions(found),
        )


def capacity_design(
    criterion: str,
    decision: CapacityDecision,
    design: Ints,
    counts: list[list[int]] | None,
    evaluation: Evaluation,
    fields: Callable[[str, float], dict[str, Any]],
    baseline: float | None,
    found: Findings | None,
) -> CapacityDesign:
    """Price a design afresh. `counts` are its modules, if not the cheapest.

    `fields` gives what every design has, from the criterion and the objective. `found` is what
    is known of its cases, if it has any.
    """
    network, menus = evaluation._network, decision.links.menus
    capacity = evaluation.links["capacity"].to_numpy()
    counts = counts or [m.counts(c) for m, c in zip(menus, capacity.tolist(), strict=True)]
    bought, costs = [], []
    for link, menu, own in zip(network.links, menus, counts, strict=True):
        pairs = [(n, module) for n, module in zip(own, menu.modules, strict=True) if n]
        bought.append(" + ".join(f"{n} x {m.size}" for n, m in pairs) if link.modules else "")
        costs.append(sum(n * m.cost for n, m in pairs) + menu.setup_cost * bool(pairs))
    columns = {
        "added": capacity - decision.links.least,
        "modules": bought,
        "cost": np.array(costs, float),
    }
    links = pd.DataFrame({"capacity": capacity, **columns}, link_index(network))
    links = links.join(evaluation.links[["utilisation", "blocking"]])
    cost, mean, of_cases = math.fsum(costs), evaluation.mean_blocking, {}
    if found is not None:
        mean = max(own.mean_blocking for own in found.seen)
        links["utilisation"] = np.max([own.utilisation for own in found.seen], axis=0)
        links["blocking"] = np.max([own.link_blocking for own in found.seen], axis=0)
        links = links.join(found.set_by)
        of_cases = {
            "network": decision.network(design),
            "cases": found.table,
            "cut_off": found.cut_off,
            "additions": found.additions,
            "envelope_cost": found.envelope_cost,
            "_found": found,
        }

    reserved = None
    if decision.reservation is not None:
        units = design[len(decision.groups) :]
        reserved = pd.Series(units, list(network.class_names), name="reserved")
    return CapacityDesign(
        **fields(criterion, cost if criterion == "cost" else mean) | of_cases,
        capacity=links["capacity"].copy(),
        cost=cost,
        links=links,
        equal_shares_cost=baseline,
        reservation=reserved,
        _modules=order.modules_by_size(network.links, counts, links.index),
    )

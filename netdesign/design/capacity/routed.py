"""The capacity problem in which each demand's route is chosen too."""

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from netdesign.array_types import Ints
from netdesign.blocking.methods import REDUCED_LOAD
from netdesign.design.capacity import stages
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.program import Program
from netdesign.design.capacity.result import CapacityDesign
from netdesign.design.capacity.rules import Rules, unfix
from netdesign.design.capacity.search import CapacitySearch
from netdesign.design.core import ROUNDING, Deadline
from netdesign.design.core.result import verdict
from netdesign.design.routes.loads import outages_in
from netdesign.design.routes.options import Choice, Options
from netdesign.design.routes.search import Chosen, Market, Trial, choose_routes
from netdesign.design.routes.summary import route_table
from netdesign.errors import (
    ConvergenceError,
    InfeasibleError,
    ModelError,
    TooLargeError,
    named,
    noting_once,
    set_aside,
)
from netdesign.network.cases import Cases
from netdesign.network.pricing.menus import Menu

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_ROUTES_TIME = 0.85  # of the time; the rest is for the design on the chosen routes
_ROUTES_TIME_WITH_CASES = 0.7  # where that design also finds what each case adds
_ROUTES_TIME_SIMULATING, _MOST_SECONDS = 0.25, 120  # before a simulation, which may have no limit
_TRIAL_GAP = 0.002  # for routes that a simulation is to size


class RoutedProgram(Program):
    """A `Program` for each choice of routes that is worth a try, and the best of them.

    `model` has only what can be bought, since a relaxation of blocking would depend on the routes.
    """

    time_factor = 3.0  # a design on the given routes, a search, and a design on the chosen ones

    def __init__(
        self,
        decision: CapacityDecision,
        budget: float | None,
        ruled: bool = False,
        cases: Cases | None = None,
    ) -> None:
        periods = [decision.base]
        if cases is not None:
            _require_ways_round(cases)
            periods += [own.whole for own in cases.situations if not own.detour.dead]
        self._options = Options(periods, idle=cases is not None)
        super().__init__(decision, budget, ruled, cases)
        self._budget = self._aims[1].get("cost")
        self._choice = self._options.given
        if self._options.every(1) is not None:
            set_aside("each demand has only one route that it may take", choose_routes=True)

    def _relax(self) -> None:
        return None

    def _on(self, choice: Choice, method: str | None = None) -> Program:
        """The problem on these routes. Raises if it is plain that no design meets its targets."""
        routed = partial(self._options.applied, choice)
        cases = self._cases
        if cases is not None and choice != self._options.given:
            cases = cases.on_routes(routed)
        network = routed(self._decision.base) if cases is None else cases.network
        decision = self._decision.for_network(network, cases.scenarios if cases else (), method)
        model = self.model if self._ruled else None
        return Program(decision, self._budget, self._ruled, cases, model)

    def _market(self, deadline: Deadline, method: str | None) -> Market:
        links, menus = self._decision.links, self._decision.links.menus
        if self._ruled:
            unfix(model := self.model.clone())
            most = Rules(model, links, deadline).most.clip(links.least).tolist()
            menus = [Menu(*pair) for pair in zip(links.network.links, most, strict=True)]
        conserves = method is None and links.method.conserves
        # Other routes may cross a link with reservation, though none of the given ones does.
        plain = links.bounded and not any(own.arrays.reservation.any() for own in links.scenarios)
        return Market(menus, self._decision.groups, self._budget, conserves, conserves and plain)

    def _choose(
        self, deadline: Deadline, gap: float, method: str | None = None
    ) -> tuple[Chosen, Ints | None]:
        """The routes, and the best capacities that were found for them, if any are feasible."""
        best: dict[Choice, tuple[float, Ints]] = {}

        def design_for(choice: Choice, ceiling: float, proving: bool) -> Trial:
            phases = (stages.FINDING, stages.PROVING) if proving else (stages.FINDING,)
            guarded = [[partial(_unless_beaten, own, ceiling) for own in p] for p in phases]
            objective, known = best.get(choice, (math.inf, None))
            try:
                search = self._on(choice, method).searches.run(guarded, deadline, gap, known=known)
            except InfeasibleError:
                return Trial(bound=math.inf)
            except (TooLargeError, ConvergenceError):
                return Trial()
            if search.objective < objective:
                best[choice] = search.objective, search.incumbent.best.design
            return Trial(search.objective, search.bound)

        outages, market = outages_in(self._options, self._cases), self._market(deadline, method)
        with noting_once():
            chosen = choose_routes(self._options, outages, market, design_for, deadline)
        self._choice = chosen.choice
        return chosen, best[chosen.choice][1] if chosen.choice in best else None

    def solve(
        self, deadline: Deadline, gap: float, overtime: float = 0, known: Ints | None = None
    ) -> CapacityDesign:
        """Choose the routes, and then search on those until `gap` is proven for them."""
        share = _ROUTES_TIME if self._cases is None or overtime else _ROUTES_TIME_WITH_CASES
        with deadline.brought_forward(share):
            chosen, known = self._choose(deadline, gap)
        hurried = "time limit" if chosen.hurried else None
        try:
            design = self._on(chosen.choice).solve(deadline, gap, overtime, known)
        except (InfeasibleError, ConvergenceError) as error:
            if self._options.every(1) is not None:
                raise
            raise _on_no_routes(error, chosen) from None
        objective, own = design.objective, design.bound or 0
        # The floor on any routes may be higher than the bound that was found for these.
        on_any = max(min(own, chosen.bound), chosen.floor, 0)
        on_these = _verdict(objective, max(own, on_any))
        given = objective if chosen.choice == self._options.given else chosen.given
        return self._with_routes(
            design,
            **_verdict(objective, on_any),
            chosen_routes_bound=on_these["bound"],
            chosen_routes_gap=on_these["gap"],
            given_routes_objective=given if given < math.inf else None,
            stopped_by=design.stopped_by or hurried,
        )

    def simulate(self, effort: "Effort", start: CapacityDesign | None = None) -> CapacityDesign:
        """Size by simulation the routes of `start`, or else those that reduced load chooses."""
        if start is None:
            with effort.deadline.brought_forward(_ROUTES_TIME_SIMULATING, _MOST_SECONDS):
                self._choose(effort.deadline, _TRIAL_GAP, REDUCED_LOAD.name)
        return self._with_routes(self._on(self._choice).simulate(effort, start))

    def _with_routes(self, design: CapacityDesign, **fields: Any) -> CapacityDesign:
        return replace(design, routes=route_table(self._options, self._choice), **fields)

    def finished(self, design: CapacityDesign) -> CapacityDesign:
        """Its network gains the routes of the demands that its own period lacks."""
        return replace(design, network=self._options.completed(self._choice, design.network))


def _require_ways_round(cases: Cases) -> None:
    """Refuse cases in which a demand's route decides whether it is cut off.

    A demand that is cut off needs no capacity, so the cheapest routes would be those that fail.
    """
    if not cases.reroute:
        raise ModelError(
            "choose_routes needs rerouting, or the cheapest routes would be those that failures "
            "cut off. Drop reroute=False (--no-reroute), or leave the routes as they are."
        )
    closed = [link.name for link in cases.network.links if link.max_capacity == 0]
    if closed and any(own.detour.dead for own in cases.situations):
        raise ModelError(
            "choose_routes cannot take failures with a max_capacity of 0, since a detour over such "
            f"a link cuts its demand off. Take {named('link', closed)} out of the model."
        )


def _verdict(objective: float, bound: float) -> dict[str, Any]:
    """A bound of 0 says nothing, unless it is reached."""
    return verdict(objective, bound if bound > 0 or objective == 0 else None)


def _unless_beaten(stage: stages.Stage, ceiling: float, search: CapacitySearch) -> None:
    """Leave a stage out once these routes are proven no better than the `ceiling`."""
    if search.first is None or ceiling == math.inf or search.bound < ceiling * (1 - ROUNDING):
        stage(search)


def _on_no_routes(error: InfeasibleError | ConvergenceError, chosen: Chosen) -> Exception:
    """From the error on the given routes, where no others gave a design either."""
    if isinstance(error, InfeasibleError) and max(chosen.bound, chosen.floor) == math.inf:
        message = f"No choice of routes is feasible. On the given ones: {error}"
        return InfeasibleError(message, error.demands, error.links)
    return ConvergenceError(
        "No routes were found on which a design is feasible, and they are not all proven "
        f"impossible. On the given ones: {error}"
    )

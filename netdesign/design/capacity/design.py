"""`design_capacity`: the least cost for given targets, or the least blocking for a budget."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, partial

from netdesign import values
from netdesign.argument_types import Executor, Failures, Periods, Scales, Targets
from netdesign.blocking.methods import AUTO, EXACT, REDUCED_LOAD, Variation, usual_for
from netdesign.design.capacity.decision import CapacityDecision, Groups
from netdesign.design.capacity.ordered import OrderedProgram
from netdesign.design.capacity.program import Program
from netdesign.design.capacity.result import CapacityDesign
from netdesign.design.capacity.routed import RoutedProgram
from netdesign.design.core import AS_NEEDED, TIME_LIMIT, Deadline, Request, designed, method_for
from netdesign.design.core.modelling import pyo
from netdesign.errors import ModelError, note
from netdesign.network.cases import Cases, read_cases
from netdesign.network.network import Network

GAP = 0.002

# With many cases, the default time limit grows with the square root of cases x demands.
_USUAL_SIZE, _LONGEST_LIMIT = 10_000, 120.0
_USUAL_ENTRIES = 2_000_000  # links of routes, past which it grows in step with those


def design_capacity(
    network: Network,
    max_blocking: Targets | None = None,
    budget: float | None = None,
    *,
    traffic: Periods | None = None,
    scales: Scales | None = None,
    failures: Failures | None = None,
    reroute: bool = True,
    failure_blocking: Targets | None = None,
    choose_routes: bool = False,
    groups: Groups | None = None,
    max_units: int | None = None,
    gap: float | str = GAP,
    time_limit: float | str | None = AS_NEEDED,
    method: str | None = None,
    verify: bool | int = False,
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> CapacityDesign:
    """Choose every link's capacity. To add constraints of your own, use `CapacityProgram`.

    Parameters
    ----------
    network : Network
        Any capacities that it has are set aside.
    max_blocking : number or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    budget : float, optional
        Find the least mean blocking at this cost or less, within any targets. Without it, find the
        least cost at which each demand meets its target.
    traffic, scales, failures, reroute
        As in `sweep`, but one design holds in every combination of them. A demand that a failure
        cuts off is reported, and left out of that case. A budget is spent on the worst case.
    failure_blocking : number or mapping, optional
        The target of every demand while something is down, or targets as for `max_blocking`. By
        default the usual ones.
    choose_routes : bool
        Choose each demand's fixed route too: one that it lists, or else any within its hop limit.
        `gap` is then for the chosen routes, and the default time limit is three times as long.
        With a spectrum, choose the order of its routes.
    groups : list of lists of link names, optional
        The links of each group get one capacity.
    max_units : int, optional
        Choose each class's reservation too, up to this.
    gap : float or str
        Stop once the design is proven this near to optimal. Small networks go on to the optimum.
    time_limit : float, optional
        Seconds, after which the best design so far is returned, as it is on Ctrl-C. "auto" is 20
        for a formula, or 10 for each million links of routes, and as long as it takes for
        simulation. With cases it is 20 to 120, and as long again to find what each costs; of your
        own limit, the search then gets 60%. Compiling counts, but the first design and the final
        check are always completed. None is no limit.
    method : str, optional
        As in `evaluate`. By default "reduced-load". But where routes adapt and there are targets,
        "exact" if that is cheap, and otherwise "simulation", as it is with a spectrum.
    verify : bool or int
        Simulate a formula's design, with at least this many calls, and correct it by simulation.
    progress : callable, optional
        Called now and then with the fraction done. For a formula that is of the time limit.
    seed, precision, executor
        For simulation, as in `evaluate`. `precision` is that of the demands which are near their
        targets, in the run that accepts the design. It is 4% by default.

    Returns
    -------
    CapacityDesign
        The capacities, what they cost, and what is proven of them.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    InfeasibleError
        If it is proven that no design meets the targets.
    ConvergenceError
        If none was found, and none is proven impossible.

    Examples
    --------
    >>> import netdesign as nd
    >>> design = nd.design_capacity(nd.load("example:triangle"), failures="all")
    >>> len(design.cases)
    4
    """
    network, cases = read_cases(
        network, max_blocking, traffic, scales, failures, reroute, failure_blocking
    )
    scenarios = cases.scenarios if cases else ()
    decide = partial(
        CapacityDecision, network, groups=groups or (), max_units=max_units, scenarios=scenarios
    )
    method = _method(scenarios or [network], method, decide)
    request = Request(method, time_limit, verify, seed, precision, executor, progress)
    kind = _kind(network, choose_routes)
    return _solved(
        kind, lambda: kind(decide(method), budget, cases=cases), network, cases, request, gap
    )


def _kind(network: Network, choose_routes: bool) -> type[Program]:
    if not choose_routes:
        return Program
    return RoutedProgram if network.spectrum is None else OrderedProgram


def _method(
    scenarios: Sequence[Network], method: str | None, decide: Callable[..., CapacityDecision]
) -> str:
    # If a formula is not to be trusted in any one scenario, that one decides.
    network = max(
        scenarios,
        key=lambda own: (
            usual_for(own, AUTO) != AUTO,
            (own.arrays.adaptive or own.arrays.quick_redials) and own.arrays.targets.min() < 1,
        ),
    )

    def layout() -> tuple[Network, Variation]:
        decision = decide(EXACT.name)
        return decision.laid_out(network), decision.variation

    return method_for(network, method, REDUCED_LOAD.name, layout)


def _solved(
    kind: type[Program],
    make: Callable[[], Program],
    network: Network,
    cases: Cases | None,
    request: Request,
    gap: float | str,
) -> CapacityDesign:
    gap, program = values.fraction("gap", gap, values.probability), cache(make)

    def by_formula(deadline: Deadline) -> CapacityDesign:
        if request.time_limit != AS_NEEDED:
            return program().solve(deadline, gap)
        size = sum(len(own.demands) for own in cases.scenarios) / _USUAL_SIZE if cases else 1
        seconds = min(TIME_LIMIT * max(size, 1) ** 0.5, _LONGEST_LIMIT)
        seconds = max(seconds, TIME_LIMIT * len(network.arrays.entry_link) / _USUAL_ENTRIES)
        deadline.allow(seconds * kind.time_factor)
        return program().solve(deadline, gap, overtime=seconds)

    design = designed(
        network, request, by_formula, lambda effort, start: program().simulate(effort, start)
    )
    if gap != GAP and design.bound is None and design.chosen_routes_bound is None:
        note("gap has no effect: no bound could be proven for a problem of this kind and size.")
    return program().finished(design)


class CapacityProgram:
    """The problem of `design_capacity`, with its Pyomo `model` open to your own constraints.

    `model.capacity[link]` and `model.modules[link, position]` are the integer variables; a price
    for each unit counts as module 0, of size 1. `model.expanded[link]` is binary, on links with a
    set-up cost. `model.cost` is the cost of all that. `model.blocking` is a relaxation of the
    targets, which by itself gives a lower bound and not a feasible design.

    Add linear constraints, and variables for them, then `solve`. Coefficients may have any size:
    HiGHS gets scaled rows that allow no less than yours, and each design is checked against the
    rows that you wrote.

    Parameters
    ----------
    network, max_blocking, budget, choose_routes, method
        As for `design_capacity`.
    traffic, scales, failures, reroute, failure_blocking
        The cases in which the design must hold, as for `design_capacity`.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> list(nd.CapacityProgram(network, "1%").model.capacity)
    ['L']
    """

    def __init__(
        self,
        network: Network,
        max_blocking: Targets | None = None,
        budget: float | None = None,
        *,
        traffic: Periods | None = None,
        scales: Scales | None = None,
        failures: Failures | None = None,
        reroute: bool = True,
        failure_blocking: Targets | None = None,
        choose_routes: bool = False,
        method: str | None = None,
    ) -> None:
        self._network, self._cases = network, cases = read_cases(
            network, max_blocking, traffic, scales, failures, reroute, failure_blocking
        )
        scenarios = cases.scenarios if cases else ()
        decide = partial(CapacityDecision, network, scenarios=scenarios)
        self._method = _method(scenarios or [network], method, decide)
        kind = _kind(network, choose_routes)
        self._program = kind(decide(self._method), budget, ruled=True, cases=cases)
        self._cost = self._program.model.cost.expr

    @property
    def model(self) -> pyo.ConcreteModel:
        """The Pyomo model."""
        if self._program.relaxation is not None:
            self._program.relaxation.build(self._program.model)
        return self._program.model

    def solve(
        self,
        *,
        gap: float | str = GAP,
        time_limit: float | str | None = AS_NEEDED,
        verify: bool | int = False,
        seed: int = 0,
        precision: float | str | None = None,
        executor: Executor | None = None,
        progress: Callable[[float], None] | None = None,
    ) -> CapacityDesign:
        """Search as `design_capacity` does. The model's variables then hold the design.

        Parameters
        ----------
        gap, time_limit, verify, seed, precision, executor, progress
            As for `design_capacity`.

        Returns
        -------
        CapacityDesign
            The best design that was found within your constraints.

        Raises
        ------
        ModelError
            If a constraint is not linear, or the objective was changed.
        InfeasibleError
            If no design exists.
        ConvergenceError
            If none was found, and none is proven impossible.

        Examples
        --------
        >>> import netdesign as nd
        >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
        >>> network = nd.Network.from_dict({"links": links, "demands": demands})
        >>> import pyomo.environ as pyo
        >>> program = nd.CapacityProgram(network, "1%")
        >>> program.model.least = pyo.Constraint(expr=program.model.capacity["L"] >= 10)
        >>> program.solve().cost
        10.0
        """
        objectives = list(self.model.component_data_objects(pyo.Objective, active=True))
        if objectives != [self.model.objective] or self.model.cost.expr is not self._cost:
            raise ModelError(
                "The model's objective or cost was changed. Add only variables and constraints; "
                "costs belong in the network."
            )
        for constraint in self.model.component_data_objects(pyo.Constraint, active=True):
            if constraint.body.polynomial_degree() not in (0, 1):
                raise ModelError(f'The constraint "{constraint.name}" is not linear. Rewrite it.')
        request = Request(self._method, time_limit, verify, seed, precision, executor, progress)
        program = self._program
        return _solved(type(program), lambda: program, self._network, self._cases, request, gap)

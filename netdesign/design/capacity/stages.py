"""The search for capacities, as a list of stages from the quickest to the slowest.

Each stage may find a better design or raise the bound, and does nothing where it does not apply.
`studies/benchmarks/stages.py` takes each out in turn, and docs/benchmarks.md has what is lost.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from netdesign.array_types import Floats
from netdesign.design.capacity import starts
from netdesign.design.capacity.bounds.budget import budget_bound
from netdesign.design.capacity.bounds.choices import chosen_bound, likely_choice
from netdesign.design.capacity.bounds.prices import priced_bound
from netdesign.design.capacity.bounds.relaxation import Relaxation
from netdesign.design.capacity.exchange import Exchange
from netdesign.design.capacity.rivals import rivals
from netdesign.design.capacity.search import CapacitySearch
from netdesign.design.capacity.space.purchasing import capacity_in, integers_relaxed
from netdesign.design.core import Candidate
from netdesign.design.core.highs import INTEGER_MARGIN
from netdesign.design.search import exhaust

Stage = Callable[[CapacitySearch], None]

_GLANCE, _PATIENCE = 25, 100  # evaluations without a gain, in the first exchange and in the second
_GLANCE_GAP = 0.25  # of the gap; the first exchange is cheap, so it goes on past what was asked
_AIM = 0.98  # of the gap, so that rounding does not leave a proof just short of it
_SOLVER_GAP = 0.25  # of the gap; the rest is for the distance from a relaxation to a true design
_PICK_TIME, _CHOICE_TIME = 0.3, 0.9  # of the time left
_STEP_TIME, _EARLY_BOUND_TIME = 0.7, 0.7  # of the time left, under a budget
_LINEAR_ROUNDS, _LINEAR_TOLERANCE = 25, 3e-4  # of adding planes, and the breach that asks for one
_BRANCH_ROUNDS, _BRANCH_TOLERANCE = 12, 1e-5
_FIRST_BRANCH_TIME, _BRANCH_TIME = 0.4, 0.8  # of the time left; the first round lacks many planes
_LEAST_SECONDS = 0.2  # in which HiGHS can do anything
_FEW_RIVALS = 2000  # designs, which take less time to evaluate than Pyomo takes to import
_MOST_ENUMERATED = 48  # variables; with more, the bounds never leave few enough designs


def start(search: CapacitySearch) -> None:
    """Size each link by itself, unless a design is known. This is done even past the deadline."""
    problem, decision = search.problem, search.decision
    if search.known is not None:
        designs = [search.known]
    elif search.least_cost:
        designs = starts.for_targets(problem, decision, search.deadline)
    else:
        designs = [starts.for_budget(decision, problem.constraints["cost"])]
    search.first = min(map(search.incumbent.judge, designs), key=Candidate.order)
    if search.relaxation is not None:
        fewest = decision.covering(search.relaxation.bounds.floor)
        search.raise_bound(decision.cost(fewest[None])[0])


def glance(search: CapacitySearch) -> None:
    """If the first design has few rivals, evaluate them all before any integer program is built."""
    simple = search.small and search.least_cost and search.relaxation and not search.ruled
    if simple and search.incumbent.feasible and not search.done():
        _exhaust_rivals(search, search.objective, _FEW_RIVALS)


def follow(search: CapacitySearch) -> None:
    """Under a method that has no relaxation, follow that of a rougher method or model."""
    if search.guide and search.least_cost and not (search.small or search.deadline.expired):
        search.guided = search.guide(search.incumbent.best)
        _run_guided(search, FINDING)


def follow_further(search: CapacitySearch) -> None:
    """Go on with the integer programs of that relaxation, for their designs alone."""
    _run_guided(search, PROVING)
    if search.guided and search.decision.links.tiers.peakedness.max() > 1:
        search.step_from(search.incumbent.best)  # Poisson traffic is only a rough guide to bursts


def _run_guided(search: CapacitySearch, stages: Sequence[Stage]) -> None:
    if search.guided and search.bound < search.objective:
        run(search.guided, stages)
        search.incumbent.judge(search.guided.incumbent.best.design)


def price(search: CapacitySearch) -> None:
    """Bound the cost by prices on the targets, and exchange from what the links choose at those."""
    if search.relaxation is None or not search.least_cost or search.ruled or search.small:
        return
    bounds = search.relaxation.bounds
    search.priced = priced = priced_bound(bounds, search.deadline, search.updates)
    search.raise_bound(priced.bound)
    search.route_prices = priced.route_prices
    search.exchange = Exchange(
        search.incumbent, search.decision, bounds, search.watched, priced.route_prices
    )
    search.exchange.search(
        priced.capacity,
        _GLANCE,
        lambda: search.within(_GLANCE_GAP * search.gap) or search.deadline.expired,
    )


def relax(search: CapacitySearch) -> None:
    """Bound the cost by the linear program, and step from its answer, unless prices did better."""
    priced = search.priced and search.incumbent.feasible and not search.decision.tied
    if search.relaxation is None or priced or search.within(0):
        return
    if (capacity := _solve_linear(search, search.relaxation)) is not None:
        search.step_near(capacity)


def step(search: CapacitySearch) -> None:
    """Step from the first design, unless a relaxation has led to a better one of least cost."""
    assert search.first is not None
    improved = search.incumbent.feasible and search.incumbent.best.beats(search.first)
    improved |= search.incumbent.feasible and search.guided is not None
    if (improved and search.least_cost) or search.within(0):
        return
    deadline = search.deadline
    with deadline.brought_forward(1 if search.least_cost else _STEP_TIME, hurrying=False):
        search.step_from(search.first)
        unfinished = deadline.expired
    if unfinished and not deadline.expired:  # the rest of the steps might leave no time for a bound
        with deadline.brought_forward(_EARLY_BOUND_TIME, hurrying=False):
            price_blocking(search)
        search.step_from(search.incumbent.best)


def enumerate_rivals(search: CapacitySearch) -> None:
    """Evaluate every design that could still be better, if there are few. That is a proof."""
    if search.bound >= search.objective or len(search.decision.names) > _MOST_ENUMERATED:
        return
    for gap in dict.fromkeys((0.0, _AIM * search.asked_gap)):
        # Too many may be better, and yet few better by more than the gap.
        if search.deadline.expired or (gap and search.within(search.asked_gap)):
            return
        if _exhaust_rivals(search, search.objective * (1 - gap)):
            return


def _exhaust_rivals(search: CapacitySearch, aim: float, most: float = math.inf) -> bool:
    """Evaluate the designs that may be no worse than `aim`; False if they are too many."""
    if (designs := rivals(search, aim, most)) is None:
        return False
    cheapest_first = designs[np.argsort(search.decision.cost(designs), kind="stable")]
    if exhaust(search.incumbent, cheapest_first, search.deadline):
        search.bound = max(search.bound, min(aim, search.objective))
    return True


def price_blocking(search: CapacitySearch) -> None:
    """Under a budget, bound the mean blocking by prices on money and on what links lose."""
    if search.least_cost or not search.incumbent.feasible or search.done():
        return
    problem, best = search.problem, search.incumbent.best
    by_scenario = problem.objectives[0].by_scenario
    worst = int(by_scenario(best.blocking).argmax()) if by_scenario else 0
    links, capacity = search.decision.links.among([worst]), search.decision.capacity(best.design)
    budget = problem.constraints["cost"]
    least = budget_bound(links, budget, capacity, search.objective, search.deadline)
    if least > 0:
        search.bound = max(search.bound, least)


def pick(search: CapacitySearch) -> None:
    """Pick among each link's likeliest capacities, by an integer program.

    With several scenarios that is small and close to the truth, and it finds what exchanges miss.
    """
    relaxation, priced, deadline = search.relaxation, search.priced, search.deadline
    if not (relaxation and priced and search.exchange and relaxation.bounds.narrowed):
        return
    if search.within(_GLANCE_GAP * search.gap) or deadline.expired or search.decision.tied:
        return
    if not (search.incumbent.feasible and relaxation.affordable):
        return
    gap, seconds = _SOLVER_GAP * search.gap, _PICK_TIME * deadline.left
    capacity = likely_choice(relaxation.bounds, priced, search.objective, gap, deadline, seconds)
    if capacity is not None:
        search.exchange.search(
            capacity, _GLANCE, lambda: search.within(_GLANCE_GAP * search.gap) or deadline.expired
        )


def choose(search: CapacitySearch) -> None:
    """Rule out the designs that would break the gap, which is far quicker than the best bound."""
    relaxation, priced, deadline = search.relaxation, search.priced, search.deadline
    if not (relaxation and priced and search.exchange and search.incumbent.feasible):
        return
    if search.done() or search.decision.tied or not relaxation.affordable:
        return
    bounds = relaxation.bounds
    coarse = any(menu.step > 1 for menu in search.decision.menus) and not bounds.narrowed
    for loads_fixed in (True, False) if coarse else (False,):
        before = math.inf
        while search.objective < before and not search.done():
            before, gap = search.objective, _SOLVER_GAP * search.gap
            aim, seconds = before * (1 - _AIM * search.gap), _CHOICE_TIME * deadline.left
            bound, capacity = chosen_bound(bounds, priced, aim, gap, deadline, seconds, loads_fixed)
            search.raise_bound(bound)
            if capacity is not None:
                search.exchange.search(capacity, _PATIENCE, search.done)
                # Stepping is slow, but sees that loss on one link relieves others.
                if search.objective == before and not loads_fixed:
                    search.step_near(capacity)
    enumerate_rivals(search)


def branch(search: CapacitySearch) -> None:
    """Solve the relaxation as an integer program, for its bound and for new starts."""
    relaxation, deadline = search.relaxation, search.deadline
    if not relaxation or search.done() or (search.incumbent.feasible and not search.least_cost):
        return
    if _solve_linear(search, relaxation) is None:
        return
    model = search.model
    for offset in (-2, -1, 1, 2):  # whole capacities will lie beside the linear answer
        relaxation.tighten(model, 0, offset)
    seen = set()
    for number in range(_BRANCH_ROUNDS):
        seconds = deadline.left * (_BRANCH_TIME if number else _FIRST_BRANCH_TIME)
        scale = search.scale_objective()
        outcome = search.solver.solve(gap=_SOLVER_GAP * search.gap, seconds=seconds)
        search.raise_bound((outcome.bound - INTEGER_MARGIN) / scale)
        added = 0
        if outcome.objective is not None:
            capacity = np.rint(capacity_in(model))
            added = relaxation.tighten(model, _BRANCH_TOLERANCE)
            if capacity.tobytes() not in seen:
                seen.add(capacity.tobytes())
                before = search.incumbent.best
                search.step_near(capacity)
                if search.incumbent.best is not before:
                    enumerate_rivals(search)
        if search.done() or deadline.left < _LEAST_SECONDS or (outcome.finished and not added):
            return


# These find a good design, by an effort that does not depend on the deadline until that is near.
FINDING: tuple[Stage, ...] = (start, glance, follow, price, relax, step)
# These close the gap.
PROVING: tuple[Stage, ...] = (
    enumerate_rivals,
    price_blocking,
    follow_further,
    pick,
    choose,
    branch,
)


def run(search: CapacitySearch, stages: Sequence[Stage]) -> None:
    for stage in stages:
        stage(search)


def _solve_linear(search: CapacitySearch, relaxation: Relaxation) -> Floats | None:
    """The capacities (L,) that solve the linear program, which gets the planes that it asks for."""
    model, bounds = search.model, relaxation.bounds
    if search.deadline.expired or search.bound == math.inf:
        return None
    if not (relaxation.affordable or search.ruled):
        return None
    relaxation.build(model)
    capacity, scale = None, search.scale_objective()
    solver = search.solver
    with integers_relaxed(model):
        for _ in range(_LINEAR_ROUNDS):
            if not (outcome := solver.solve()).finished:
                break
            if outcome.objective is None:
                search.raise_bound(outcome.bound)
                return None
            search.raise_bound(solver.dual_bound() / scale)
            capacity = capacity_in(model)
            duals = np.abs(solver.duals(list(model.blocking.route.values())))
            search.route_prices = np.zeros(len(bounds.allowed))
            routes = bounds.routes_of_each_width
            search.route_prices[routes] = duals / bounds.allowed[routes] / scale
            if not relaxation.tighten(model, _LINEAR_TOLERANCE):
                break
    return capacity

"""Capacities that are tied in groups, or chosen together with reservation."""

import math
from collections.abc import Sequence
from functools import reduce

import numpy as np

from netdesign.design import descent
from netdesign.design.capacity_decision import CapacityDecision
from netdesign.design.clock import Clock
from netdesign.design.problem import ROUNDING, Candidate, Problem
from netdesign.design.reservation_decision import ReservedUnits
from netdesign.design.steps import Stepper
from netdesign.errors import InfeasibleError, ModelError, named
from netdesign.network.arrays import Floats, Ints
from netdesign.network.network import Network, by_name

_EXHAUSTIVE_WORK = 1.2e8
_MOST_DESIGNS = 10**6
_RESOLVED = 1e-12  # blocking far enough above that at the end of the range

Groups = Sequence[Sequence[str]]


def _partition(names: tuple[str, ...], groups: Groups) -> list[list[int]]:
    """The groups as positions, then every other link by itself."""
    if isinstance(groups, str) or any(isinstance(group, str) or not group for group in groups):
        raise ModelError('groups must be lists of link names, like [["AB", "BC"], ["AC", "CD"]].')
    listed = [str(name) for group in groups for name in group]
    by_name("link", "A group", names, dict.fromkeys(listed))
    if repeated := sorted({name for name in listed if listed.count(name) > 1}):
        raise ModelError(
            f"groups has {named('link', repeated)} more than once. Merge those groups."
        )
    alone = [[name] for name in names if name not in listed]
    return [[names.index(str(name)) for name in group] for group in (*groups, *alone)]


class JointDecision:
    """A capacity for each group of links; then, with `max_units`, units reserved by each class."""

    def __init__(self, links: CapacityDecision, groups: Groups, max_units: int | None) -> None:
        self._links, self.base, self.method = links, links.base, links.method
        self.saturates = links.saturates
        self._groups = _partition(links.names, groups)
        self._group_of = np.zeros(len(links.names), np.int64)
        self._options: list[Ints] = []
        for number, group in enumerate(self._groups):
            self._group_of[group] = number
            top = max(links.ample[group].max(), *(links.menus[j].at_least(0) for j in group))
            top = max(links.menus[j].at_least(int(top)) for j in group)
            steps = math.lcm(*(links.menus[j].step for j in group))
            shared = reduce(
                np.intersect1d, (links.menus[j].between(0, top + steps - 1) for j in group)
            )
            if not shared.size:
                names = [links.names[j] for j in group]
                raise InfeasibleError(
                    f"No one capacity can be had on {named('link', names)}. Check their modules, "
                    "installed and max_capacity, or split the group.",
                    links=names,
                )
            self._options.append(shared)
        self._units = None if max_units is None else ReservedUnits(self.base, max_units)
        self.names = tuple(links.names[group[0]] for group in self._groups)
        if self._units is not None:
            self.names += self.base.class_names
            self._options += [np.arange(most + 1) for most in self._units.most]

    def capacity(self, designs: Ints) -> Ints:
        return designs[..., self._group_of]

    def covering(self, capacity: Ints) -> Ints:
        """The least design with at least these link capacities, and nothing reserved."""
        wanted = [capacity[group].max() for group in self._groups]
        wanted += [0] * (len(self._options) - len(wanted))
        return np.array(
            [self.shifted(index, int(want) - 1, 1) for index, want in enumerate(wanted)]
        )

    def blocking(self, designs: Ints) -> Floats:
        if self._units is None:
            return self._links.blocking(self.capacity(designs))
        reservation = self._units.table(designs[:, len(self._groups) :])
        return self._links.evaluator.batch(capacity=self.capacity(designs), reservation=reservation)

    def cost(self, designs: Ints) -> Floats:
        return self._links.cost(self.capacity(designs))

    def shifted(self, index: int, value: int, by: int) -> int:
        options = self._options[index]
        at = np.searchsorted(options, value + by, "left" if by > 0 else "right") - (by < 0)
        return int(options[np.clip(at, 0, len(options) - 1)])

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        return design

    def network(self, design: Ints) -> Network:
        network = self._links.network(self.capacity(design))
        if self._units is None:
            return network
        units = design[len(self._groups) :].tolist()
        return network.with_reservation(dict(zip(network.class_names, units, strict=True)))

    def within(
        self, most_cost: float, most_designs: float, saturates: bool
    ) -> tuple[Ints, bool] | None:
        """The designs that cost no more, and whether none was out of range. None if too many.

        `saturates` says that capacity past the range can no longer help.
        """
        menus, prices = self._links.menus, []
        for index, options in enumerate(self._options):
            group = self._groups[index] if index < len(self._groups) else []
            prices.append(sum((menus[j].price(options) for j in group), np.zeros(len(options))))
        spare = most_cost * (1 + ROUNDING) - sum(price.min() for price in prices)
        designs, spent = np.zeros((1, 0), np.int64), np.zeros(1)
        for options, price in zip(self._options, prices, strict=True):
            if len(designs) * len(options) > 50 * most_designs:
                return None
            parent, choice = np.nonzero(spent[:, None] + (price - price.min()) <= spare)
            designs = np.column_stack([designs[parent], options[choice]])
            spent = spent[parent] + (price - price.min())[choice]
            if len(designs) > most_designs:
                return None
        # Where tied links mix module sizes, a capacity past the range may still be the cheaper.
        whole = all(
            (saturates and (len(group) == 1 or all(len(menus[j].modules) == 1 for j in group)))
            or min(menus[j].affordable(spare + price.min()) for j in group) <= options[-1]
            for group, options, price in zip(self._groups, self._options, prices, strict=False)
        )
        return designs, whole


def search_jointly(
    problem: Problem, decision: JointDecision, starts: list[Ints], work: float, clock: Clock
) -> tuple[Candidate, bool]:
    """The best design found from the best of `starts`, and whether it is proven the best."""
    stepper = Stepper.keeping_best(problem, clock, reach=4 if len(decision.names) <= 12 else 2)
    for start in starts:
        stepper.judge(decision.covering(start))
    stepper.improve(stepper.best)
    best = stepper.best
    most_cost = problem.ceilings.get("cost", best.cost if best.feasible else math.inf)
    resolved = "cost" not in problem.ceilings or best.objective >= _RESOLVED
    most_designs = min(_EXHAUSTIVE_WORK / work, _MOST_DESIGNS)
    rest = decision.within(most_cost, most_designs, decision.saturates and resolved)
    if rest is None or clock.expired:
        return best, False
    designs, whole = rest
    if not len(designs):
        return best, whole
    other, complete = descent.exhaust(problem, designs, clock)
    return other if other.beats(best) else best, whole and complete

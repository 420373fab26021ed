"""Every design that the link bounds cannot rule out, if there are few enough to evaluate."""

import math

import numpy as np

from netdesign.array_types import Flags, Floats, Ints
from netdesign.design.capacity.bounds.link_bounds import LinkBounds
from netdesign.design.capacity.decision import CapacityDecision
from netdesign.design.capacity.search import CapacitySearch
from netdesign.design.capacity.space.links import Links
from netdesign.design.core import ROUNDING
from netdesign.design.search.enumeration import EXHAUSTIVE_WORK, every_design
from netdesign.network.pricing.menus import rounded_up

_MOST_CELLS = 2 * 10**7  # numbers held for the partial designs, or for the options of a variable
_BOUNDED_SHARE = 1 / 3  # of the usual effort, where an integer program can give a proof instead
_PASSES = 3  # of ruling out single options, each of which raises the least of the others
_RESOLVED = 1e-12  # mean blocking that is far above what is left at the end of a method's table
_LEAST_TARGET = 1e-280  # short of underflow
_PRICE_ROUNDING = 1e-9  # of the Lagrangian, whose terms cancel


def rivals(search: CapacitySearch, objective: float, most: float = math.inf) -> Ints | None:
    """The designs (N, V) that may be no worse than `objective`; None if too many or over `most`."""
    problem, decision, rules = search.problem, search.decision, search.rules
    links, targets = decision.links, problem.targets
    most_cost, most_blocking = objective, math.inf
    if not search.least_cost:
        if links.saturates and links.tabulated and 0 < objective < _RESOLVED:
            return None
        most_cost, most_blocking = problem.constraints["cost"], objective
        # A better design cannot lose more of one demand than the best loses in all.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            targets = np.fmin(targets, objective / _shares(links)).clip(_LEAST_TARGET)
    known = search.relaxation.bounds if search.relaxation and search.least_cost else None
    bounds = known or LinkBounds(links, targets)
    nothing = np.empty((0, len(decision.menus)), np.int64)
    if not all(map(len, bounds.options)):
        return nothing
    fewest = decision.largest_of(bounds.floor)
    ceiling = decision.most
    if rules is not None:  # which may ask for capacity that is of no use
        fewest, ceiling = np.maximum(fewest, rules.least), rules.most
    elif links.saturates:
        ceiling = decision.saturated(targets)
    sums = _Sums(bounds, most_cost, most_blocking, search.route_prices)
    if not sums.tabulate(decision, fewest, ceiling):
        return None
    if not sums.narrow():
        return nothing
    most = min(most, _MOST_CELLS // (len(targets) + len(ceiling)))
    if (designs := every_design(sums.options, sums.allows, most, len(targets))) is None:
        return None
    designs = designs if rules is None else designs[rules.may_allow(designs)]
    work = problem.judge.work + links.link_work(designs.max(0, initial=0))
    effort = EXHAUSTIVE_WORK * (_BOUNDED_SHARE if links.bounded else 1)
    return designs if len(designs) * work <= effort else None


def _shares(links: Links) -> Floats:
    """(D,) each demand's part in the mean blocking of its scenario."""
    return np.concatenate([own.arrays.share for own in links.scenarios])


class _Sums:
    """Lower bounds that add up over the variables: each route's loss, the cost, and the Lagrangian.

    A partial design is ruled out when it breaks one of them even with the least of every other
    variable. Each variable has O `options`, and a row of D + 2 terms for each. `prices` (D,) are
    any non-negative Lagrange multipliers for the targets; good ones rule out far more.
    """

    def __init__(
        self, bounds: LinkBounds, most_cost: float, most_blocking: float, prices: Floats | None
    ) -> None:
        self._bounds, self._most_blocking = bounds, most_blocking
        self._shares = _shares(bounds.links)
        self._starts = np.cumsum([0, *(len(own.demands) for own in bounds.links.scenarios[:-1])])
        targeted = np.isfinite(bounds.allowed)
        self._prices = (0 if prices is None or math.isinf(most_cost) else prices) * 1.0 * targeted
        worth = float(self._prices[targeted] @ bounds.allowed[targeted])
        costs = [most_cost * (1 + ROUNDING), most_cost * (1 + _PRICE_ROUNDING) + worth]
        self._ceilings = np.append(bounds.allowed, costs)
        self.options: list[Ints] = []
        self._terms: list[Floats] = []

    def tabulate(self, decision: CapacityDecision, fewest: Ints, ceiling: Ints) -> bool:
        """List each variable's affordable values within a range; False if they are too many."""
        bounds, tiers = self._bounds, self._bounds.tiers
        cheapest = rounded_up(decision.menus, fewest)
        spare = self._ceilings[-2] - decision.cost(cheapest[None])[0]
        for variable, menu in enumerate(decision.menus):
            money = spare + menu.price(cheapest[[variable]])[0]
            top = max(min(menu.affordable(money), ceiling[variable]), cheapest[variable])
            if (top - fewest[variable]) // menu.step > _MOST_CELLS:
                return False
            own = menu.between(int(fewest[variable]), int(top))
            if len(own) * len(tiers.load) * len(ceiling) > 5 * _MOST_CELLS:
                return False
            loss = np.zeros((len(own), len(tiers.load)))
            for column in np.flatnonzero(decision.variable_of[tiers.link_of] == variable).tolist():
                table = bounds.full_tables[column]
                floor = table.floor[:, np.searchsorted(table.capacity, own, "right") - 1]
                loss += (tiers.incidence[:, bounds.tiers_of(column)] @ floor).T
            cost = menu.price(own)
            self.options.append(own)
            self._terms.append(np.column_stack([loss, cost, cost + loss @ self._prices]))
        return True

    def narrow(self) -> bool:
        """Drop the options that fail by themselves; False if a variable has none left."""
        for _ in range(_PASSES):
            if not all(map(len, self.options)):
                return False
            least = [terms.min(axis=0) for terms in self._terms]
            for variable, terms in enumerate(self._terms):
                kept = self._possible(np.sum(least, axis=0) - least[variable] + terms)
                self.options[variable] = self.options[variable][kept]
                self._terms[variable] = terms[kept]
        return all(map(len, self.options))

    def allows(self, chosen: Ints, values: Ints) -> Flags:
        done = chosen.shape[1]
        totals = np.zeros((len(chosen), len(self._ceilings)))
        for options, terms, picked in zip(self.options, self._terms, chosen.T, strict=False):
            totals += terms[np.searchsorted(options, picked)]
        totals += sum(terms.min(axis=0) for terms in self._terms[done + 1 :])
        return self._possible(totals[:, None] + self._terms[done])

    def _possible(self, totals: Floats) -> Flags:
        kept = np.asarray((totals <= self._ceilings).all(axis=-1))
        if math.isfinite(self._most_blocking):
            blocking = -np.expm1(-np.maximum(totals[..., :-2], 0))
            means = np.add.reduceat(blocking * self._shares, self._starts, axis=-1)
            kept &= (means <= self._most_blocking).all(axis=-1)
        return kept

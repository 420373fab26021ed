"""The reduced-load fixed point for adaptive routing and trunk reservation.

Links are independent, but the traffic offered to a link depends on how many units it has free: a
call is offered to it at the rate at which the routing rule would pick it in that state. The
unknowns are the links' survival probabilities on the ladders of `route_choice`, and then any loads
on limits and factors by which redials multiply the demands.
"""

from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import ndtr

from netdesign.blocking.kernels.base import Parameters, Solution
from netdesign.blocking.kernels.route_choice import Polynomial, plan_choice
from netdesign.blocking.link.admission_limit import LimitModel
from netdesign.blocking.link.erlang import Admission
from netdesign.blocking.link.model import blocking_of, log_loss, width_rows
from netdesign.blocking.link.occupancy import at_any_capacity, roberts
from netdesign.blocking.numerics.fixed_point import fixed_point
from netdesign.blocking.numerics.padding import padded, padded_callers, padded_size, tiered_size
from netdesign.blocking.numerics.sparse import GroupSums
from netdesign.network.callers import Callers
from netdesign.network.network import Network
from netdesign.precision import clamped

_OFFSET = 0.2  # the solver works in logarithms, and these probabilities need only absolute accuracy
_LEAST = 1e-30  # survival, so that its logarithm is finite
_LEAST_ROOMY, _MOST_ROOMY, _FEW_TIERS = 64, 1024, 32  # with few tiers, tables start twice as long
_CONGESTED = 0.75  # at the congested start, the odds of each further free unit


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StateDependent:
    """See `Choice` for most fields. A cell is one column of one demand."""

    levels: Any
    ladder_class: Any
    ladder_link: Any
    ladder_reserves: Any
    ladder_handicap: Any
    polynomial: Polynomial
    route_cell: Any  # (R,) position x D + demand
    over_cell: GroupSums  # ladders to cells
    over_width: GroupSums  # demands to the (W, L) tiers of their first routes
    bandwidth: Any  # (S, L)
    width_row: Any  # (S, L)
    limits: LimitModel | None
    over_demand: GroupSums  # limits to demands
    callers: Callers | None  # if any redial
    widths: tuple[int, ...] = field(metadata={"static": True})
    size: int = field(metadata={"static": True})  # F
    reserves_all: bool = field(metadata={"static": True})
    bistable: bool = field(metadata={"static": True})  # whether there may be two solutions
    fractional: bool = field(metadata={"static": True})  # whether capacities may be

    @classmethod
    def of(
        cls, network: Network, ceiling: int, reserving: bool, fractional: bool, roomy: bool
    ) -> "StateDependent":
        """If it is `roomy`, its tables have one of a few lengths, which other capacities share."""
        arrays = network.arrays
        size = padded_size(max(ceiling + 2, 48), 16)
        if roomy:
            few = arrays.bandwidth.size <= _FEW_TIERS
            size = tiered_size(size, _LEAST_ROOMY * (1 + few), 2, _MOST_ROOMY)
        choice = plan_choice(network, size, reserving)
        widths, rows = width_rows(arrays)
        links, demands = padded_size(rows.shape[1]), padded_size(len(arrays.load))
        ladders = padded_size(len(choice.ladder_link))
        column, demand = np.divmod(choice.entry_cell, len(arrays.load))
        cell = column * demands + demand
        tier = rows[arrays.entry_class, arrays.entry_link] * links + arrays.entry_link
        first = choice.route_position[arrays.entry_route] == 0
        route_cell = choice.route_position * demands + arrays.route_demand
        return cls(
            choice.levels,
            padded(choice.ladder_class, ladders),
            padded(choice.ladder_link, ladders, -1),
            padded(choice.ladder_reserves, ladders),
            padded(choice.ladder_handicap, ladders),
            choice.polynomial,
            padded(route_cell, padded_size(len(route_cell))),
            GroupSums.of(cell, choice.entry_ladder, chunks=(3, 16)),
            GroupSums.of(tier[first], arrays.entry_demand[first], chunks=(16, 4)),
            padded(arrays.bandwidth, links, 1),
            padded(rows, links),
            LimitModel.of(arrays),
            GroupSums.of(arrays.member_demand, arrays.member_limit, chunks=(4, 16)),
            padded_callers(arrays.callers) if arrays.retry.any() else None,
            tuple(widths.tolist()),
            size,
            network.reservation.applies_to == "all",
            len(choice.polynomial.chosen) > 1 or arrays.redials_may_tip,
            fractional,
        )

    @property
    def work(self) -> float:
        cells = len(self.route_cell) / len(self.polynomial.chosen) * len(self.levels)
        return (
            cells * (len(self.polynomial.factors) + len(self.polynomial.through)) / 3
            + 3 * self.size * self.bandwidth.size
        )

    def _needed(self, parameters: Parameters) -> Array:
        """(Q, K) the free units that reach each level."""
        at = self.ladder_class, self.ladder_link
        least = self.bandwidth[at] + parameters.reservation[at].astype(int) * self.ladder_reserves
        needed = least[:, None] + jnp.maximum(self.levels + self.ladder_handicap[:, None], 0)
        return jnp.where(self.ladder_link[:, None] < 0, self.size, needed)

    def _monomials(self, depleted: Array, demands: int) -> Array:
        """Their negative logarithms (N, D, K), from those of the ladders (Q, K)."""
        depleted = jnp.pad(depleted, ((0, 0), (0, 1)), constant_values=-np.log(_LEAST))
        columns = len(self.polynomial.through) // 2
        cells = self.over_cell(depleted, columns * demands).reshape(columns, demands, -1)
        return jnp.tensordot(
            self.polynomial.factors, jnp.concatenate([cells[..., :-1], cells[..., 1:]]), 1
        )

    def _sweep(self, state: Array, parameters: Parameters) -> tuple[Any, Array]:
        """The links' survival function, and the loads on the limits, that `state` leads to."""
        demands, links = len(parameters.load), len(parameters.capacity)
        needed = self._needed(parameters)
        survival, on_limits = jnp.split(state - _OFFSET, [needed.size])
        survival = clamped(survival, _LEAST, 1)
        survival = survival.reshape(needed.shape)
        monomials = jnp.exp(-self._monomials(-jnp.log(survival), demands))

        load = parameters.load
        if self.limits is not None:
            loss = log_loss(self.limits(clamped(on_limits, 0), parameters.calls, parameters.accept))
            load = load * jnp.exp(-self.over_demand(loss, demands))
            carried = load * (self.polynomial.routed @ monomials[..., 0])
            on_limits = self.over_demand.back(carried, len(loss)) * jnp.exp(loss)
            on_limits = jnp.where(loss < 200, on_limits, lax.stop_gradient(on_limits))

        # A term with a link's survival as a factor counts in full once the link is known to reach
        # that level, so dividing by the survival gives the step in the load offered to the link.
        at, above = jnp.split(jnp.tensordot(self.polynomial.through, monomials, 1), 2)
        lowest = self.polynomial.through_lowest @ monomials[..., 0]
        cells = (at + jnp.concatenate([lowest[..., None], above[..., :-1]], -1)) * load[:, None]
        steps = self.over_cell.back(cells.reshape(-1, needed.shape[1]), len(needed)) / survival
        steps = jnp.where(survival > 2 * _LEAST, steps, lax.stop_gradient(steps))
        row = self.width_row[self.ladder_class, self.ladder_link]
        offered = jnp.zeros((self.size, len(self.widths), links))
        on_ladders = needed, row[:, None], self.ladder_link[:, None]
        probed = self.bandwidth, self.width_row, jnp.arange(links)
        offered = offered.at[on_ladders].add(steps, mode="drop")
        offered = offered.at[probed].add(parameters.probe, mode="drop")
        by_link = at_any_capacity(
            lambda whole: roberts(offered, self.widths, whole), parameters.capacity, self.fractional
        )
        return by_link, on_limits

    def _redialled(self, state: Array, parameters: Parameters) -> tuple[Array, Parameters]:
        """The state without its factors for redials, and the parameters with those applied."""
        if self.callers is None:
            return state, parameters
        state, attempts = jnp.split(state, [len(state) - len(parameters.load)])
        return state, parameters._replace(load=parameters.load * attempts)

    def _outcome(self, by_link: Any, on_limits: Array, parameters: Parameters) -> Any:
        """Each demand's blocking, and the part of its attempts that each of its routes takes."""
        demands, terms = len(parameters.load), self.polynomial
        ladders = Admission(*by_link(self._needed(parameters), self.ladder_link[:, None]))
        logs = self._monomials(log_loss(ladders), demands)
        unrouted = clamped(terms.routed @ blocking_of(logs[..., 0]), 0, 1)
        loss = jnp.zeros(demands)
        if self.limits is not None:
            loss = self.over_demand(
                log_loss(self.limits(on_limits, parameters.calls, parameters.accept)), demands
            )
        monomials = jnp.exp(-logs)
        chosen = terms.chosen @ monomials.sum(-1) + terms.chosen_lowest @ monomials[..., 0]
        return blocking_of(loss) + jnp.exp(-loss) * unrouted, chosen.clip(0) * jnp.exp(-loss)

    def solve(self, parameters: Parameters, rescue: bool) -> Solution:
        links = jnp.arange(len(parameters.capacity))
        needed, ladder_link = self._needed(parameters), self.ladder_link[:, None]

        def step(state: Array, parameters: Parameters) -> Array:
            state, parameters = self._redialled(state, parameters)
            by_link, on_limits = self._sweep(state, parameters)
            survival = by_link(needed, ladder_link)[1]
            state = jnp.append(survival, on_limits.clip(-_OFFSET / 2)) + _OFFSET
            if self.callers is None:
                return state
            blocking, accepted = self._outcome(by_link, on_limits, parameters)
            return jnp.append(state, self.callers.attempts(blocking, accepted.sum(axis=0)))

        # Start from links so full that each further free unit is much less likely, or from links
        # that carry only first-choice traffic, which is roughly normal.
        congested, tolerance = parameters.search[:2]
        shape = len(self.widths), len(links)
        first = self.over_width(parameters.load, shape[0] * shape[1]).reshape(shape)
        mean, variance = (np.array(self.widths) ** power @ first for power in (1, 2))
        room = jnp.maximum(parameters.capacity - mean, 0)[ladder_link]
        uncongested = ndtr((room - needed + 1) / jnp.sqrt(variance + 1)[ladder_link])
        start = jnp.where(congested > 0, _CONGESTED**needed, uncongested)
        start *= needed <= parameters.capacity[ladder_link]
        limits = len(parameters.calls) * (self.limits is not None)
        start = jnp.append(start, self.over_demand.back(parameters.load, limits)) + _OFFSET
        if self.callers is not None:
            start = jnp.append(start, self.callers.first_attempts(congested * self.bistable))
        point = fixed_point(
            step, start, parameters, tolerance=tolerance, follow_flow=self.bistable, rescue=rescue
        )

        state, parameters = self._redialled(point.state, parameters)
        by_link, on_limits = self._sweep(state, parameters)
        blocking, accepted = self._outcome(by_link, on_limits, parameters)
        least = self.bandwidth + parameters.reservation.astype(int) * self.reserves_all
        link = Admission(*by_link(least, links))
        within = ((parameters.capacity >= 0) & (parameters.capacity < self.size - 1)).all()
        known = jnp.where(within & ~jnp.isnan(point.state).any(), 1, jnp.nan)
        return Solution(
            blocking=blocking * known,
            carried=(accepted * parameters.load).ravel()[self.route_cell],
            link_blocking=link.blocking,
            link_acceptance=link.acceptance,
            residual=point.residual,
        )

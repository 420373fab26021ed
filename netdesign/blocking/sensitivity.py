"""`sensitivities`: what blocking responds to, by implicit differentiation."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from netdesign.argument_types import Executor
from netdesign.array_types import Floats
from netdesign.blocking.evaluation import (
    Evaluation,
    demand_index,
    link_index,
    summarise,
    summarise_estimate,
)
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.link.model import CLOSED
from netdesign.blocking.methods import (
    SIMULATION,
    Sampling,
    Variation,
    method_named,
    require_derivatives,
    sensitivity_method,
)
from netdesign.blocking.result import MethodResult
from netdesign.blocking.sampling import sampling_for
from netdesign.errors import ConvergenceError, ModelError, TooLargeError, require_choice, sentences
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.results import text
from netdesign.results.charts import Chart, Kind, Layer
from netdesign.results.contents import Contents

_MOST_ENTRIES = 10**8
_UNIT = {
    "load": "erlang of load",
    "capacity": "unit of capacity",
    "reservation": "unit reserved",
    "accept": "unit of probability",
}


class Sensitivities(MethodResult):
    """Derivatives of blocking.

    Attributes
    ----------
    derivatives : Series or DataFrame
        Of the mean; or else with a row for each demand whose blocking responds.
    wrt, of, method : str
        As in `sensitivities`.
    kind : str
        "derivative", or "one-unit step".
    implied_costs : DataFrame
        Links by classes: the weighted number of calls lost elsewhere for each further call carried
        on a link. NaN where the class does not fit, and by simulation.
    evaluation : Evaluation
        Of the network as it is.
    half_width : Series, DataFrame or None
        By simulation, that of each step's 95% interval.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.sensitivities(network, wrt="capacity").kind
    'derivative'
    """

    derivatives: pd.Series | pd.DataFrame
    wrt: str
    of: str
    kind: str
    method: str
    implied_costs: pd.DataFrame
    evaluation: Evaluation
    half_width: pd.Series | pd.DataFrame | None = None

    @property
    def table(self) -> pd.DataFrame:
        """The derivatives; for the mean, with any half-widths."""
        return self._largest() if self.of == "mean" else self.derivatives.copy()

    def _largest(self) -> pd.DataFrame:
        """The derivatives of the mean, or each demand's largest; and how far each may be out."""
        both = {"derivative": self.derivatives, "plus_or_minus": self.half_width}
        known = {name: own for name, own in both.items() if own is not None}
        if self.of == "mean":
            return pd.DataFrame(known)
        slopes = self.derivatives.to_numpy()
        columns = np.abs(np.nan_to_num(slopes)).argmax(axis=1)
        names = self.derivatives.index + " by " + self.derivatives.columns[columns]
        largest = {n: own.to_numpy()[np.arange(len(slopes)), columns] for n, own in known.items()}
        return pd.DataFrame(largest, names.rename("demand"))

    def _costs(self) -> pd.DataFrame:
        return self.implied_costs.add_prefix("implied cost: ")

    def _title(self) -> str:
        whose = "mean" if self.of == "mean" else "each demand's"
        return f"Change in {whose} blocking per {_UNIT[self.wrt]}"

    def _contents(self) -> Contents:
        contents, evaluated = super()._contents(), self.evaluation._contents()
        contents.network = evaluated.network
        costs = self._costs()
        contents.tables = {"Derivatives": self.table, "Implied costs": costs, **evaluated.tables}
        label = f"{self._title()} ({self.method})"
        largest = self._largest()
        errors = largest.get("plus_or_minus")
        contents.plots["derivatives"] = Chart(
            Kind.BARS, largest["derivative"], label, errors=errors
        )
        if (self.wrt, self.of) == ("capacity", "mean"):
            label = "Fall in mean blocking per unit of capacity"
            contents.maps["gain"] = Layer(label, 0.0 - self.derivatives)
        if self.half_width is not None:
            contents.tables["Half-widths"] = pd.DataFrame(self.half_width).add_prefix("+/- ")
            del contents.tables["Implied costs"]
            contents.maps |= evaluated.maps
            return contents
        for name, column in self.implied_costs.items():
            which = f":{name}" * (len(costs.columns) > 1)
            label = "Implied cost" + which.replace(":", " of ", 1)
            contents.maps[f"implied_cost{which}"] = Layer(label, column)
        contents.maps |= evaluated.maps
        contents.sections["Method"] = text.paragraphs(
            contents.sections["Method"],
            "A link's implied cost is the weighted number of calls lost elsewhere for each further "
            "call that it carries.",
        )
        return contents

    def __str__(self) -> str:
        costs = self._costs()
        return text.paragraphs(
            self._title(),
            text.facts(
                self.evaluation._mean(),
                ("Method", f"{self.method}, {self.kind}"),
                ("Warning", self.evaluation.warning),
            ),
            text.top(self._largest(), "derivative", "largest"),
            text.top(costs, costs.columns[0], "dearest") if self.half_width is None else None,
        )


def sensitivities(
    network: Network,
    *,
    wrt: str = "load",
    of: str = "mean",
    method: str | None = None,
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Sensitivities:
    """The derivative of blocking in loads, capacities, reservation or limits' probabilities.

    The derivative of the mean in load includes the change in the weights of the mean. Where
    blocking is not smooth in capacity, the result is the effect of one more unit.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    wrt : {"load", "capacity", "reservation", "accept"}
        What changes. Reservation is by class.
    of : {"mean", "demands"}
        Whose blocking responds.
    method : str, optional
        "reduced-load" by default, and for a spectrum "simulation". That gives the effect of one
        more unit of capacity or reservation, from runs that meet the same calls.
    seed : int
        The same seed gives the same result.
    precision : float or str, optional
        For simulation, as in `evaluate`.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Sensitivities
        The derivatives, and each link's implied cost.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If the network is more than the method can hold.
    ConvergenceError
        If the method reaches no answer.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> round(float(nd.sensitivities(network).derivatives.iloc[0]), 4)
    0.1043
    """
    require_capacity(network)
    method = sensitivity_method(network, method)
    require_choice("wrt", wrt, tuple(_UNIT))
    require_choice("of", of, ("mean", "demands"))
    arrays = network.arrays
    columns = _columns(network, wrt)
    if of == "demands" and len(columns) * len(arrays.load) > _MOST_ENTRIES:
        raise TooLargeError(
            f"{len(arrays.load):,} by {len(columns):,} derivatives would not fit in memory. "
            'Use of="mean", or jax.jvp of blocking_function.'
        )
    if method_named(method) is not SIMULATION:
        require_derivatives(method_named(method))
    with sampling_for(network, method, seed, precision, executor, progress) as sampling:
        if sampling is not None:
            return _simulated(network, wrt, of, columns, sampling)
    ceiling = arrays.capacity.astype(np.int64) + (wrt == "capacity")
    variation = Variation(ceiling, fractional=wrt == "capacity", reservation=wrt == "reservation")
    evaluator = Evaluator(network, method, variation)
    evaluation = summarise(evaluator, *evaluator.both_solutions())
    gradient, solution = evaluator.gradient(arrays.share)
    holding = np.array([call_class.holding for call_class in network.classes])
    total_rate = arrays.rate.sum()

    if wrt == "reservation" or (evaluator.method.exact and wrt == "capacity"):
        unit = np.eye(len(columns))
        larger = getattr(arrays, wrt) + (unit if wrt == "capacity" else unit[..., None])
        slopes = (evaluator.batch(**{wrt: larger}) - solution.blocking).T
        slopes = slopes if of == "demands" else arrays.share @ slopes
    else:
        slopes = evaluator.jacobian(wrt) if of == "demands" else getattr(gradient, wrt)
    if wrt == "accept":
        slopes = slopes[..., arrays.listed]
    elif wrt == "load" and of == "mean" and total_rate > 0:
        own = arrays.weight * solution.blocking - evaluation.mean_blocking
        slopes = slopes + own / (holding[arrays.demand_class] * total_rate)
    if not np.isfinite(slopes).all():
        raise ConvergenceError(
            "The linearised fixed point is singular to working precision, as happens in extreme "
            "overload. Check that the loads are in erlangs, or scale them down."
        )

    if not evaluator.method.probes:
        per_call = _displaced(evaluator) - evaluation.mean_blocking
    else:
        fits = solution.link_acceptance > CLOSED
        per_call = gradient.probe / np.where(fits, solution.link_acceptance, np.nan)
    implied = per_call * total_rate * holding[:, None]
    smooth = evaluator.method.smooth(network) if wrt == "capacity" else wrt != "reservation"
    return Sensitivities(
        derivatives=pd.Series(slopes + 0.0, columns, name="derivative")
        if of == "mean"
        else pd.DataFrame(slopes + 0.0, demand_index(network), columns),
        wrt=wrt,
        of=of,
        kind="derivative" if smooth else "one-unit step",
        method=evaluator.method.name,
        implied_costs=pd.DataFrame(implied.T, link_index(network), list(network.class_names)),
        evaluation=evaluation,
    )


def _simulated(
    network: Network, wrt: str, of: str, columns: pd.Index, sampling: Sampling
) -> Sensitivities:
    from netdesign.blocking.kernels.simulated_state import estimate_of, unit_steps

    if wrt not in ("capacity", "reservation"):
        other = "sweep the scales" if network.spectrum else 'use the method "reduced-load"'
        raise ModelError(
            f"Simulation gives steps of one unit, and not derivatives in {wrt}. Give "
            f'wrt="capacity" or "reservation", or {other}.'
        )
    run, steps, widths = unit_steps(network, wrt, of == "mean", sampling)
    estimate = estimate_of(run, sampling.precision)
    if (done := int(np.isfinite(steps[0]).sum())) < len(columns):
        stopped = (
            f"It was stopped after {done:,} of {text.count(len(columns), columns.name)}; "
            "the others have no figure."
        )
        estimate = estimate._replace(warning=sentences(stopped, estimate.warning))

    def labelled(numbers: Floats, name: str) -> pd.Series | pd.DataFrame:
        if of == "mean":
            return pd.Series(numbers[0], columns, name=name)
        return pd.DataFrame(numbers, demand_index(network), columns)

    return Sensitivities(
        derivatives=labelled(steps, "derivative"),
        wrt=wrt,
        of=of,
        kind="one-unit step",
        method=SIMULATION.name,
        implied_costs=pd.DataFrame(np.nan, link_index(network), list(network.class_names)),
        evaluation=summarise_estimate(network, SIMULATION, estimate),
        half_width=labelled(widths, "plus_or_minus"),
    )


def _columns(network: Network, wrt: str) -> pd.Index:
    if wrt == "reservation":
        return pd.Index(network.class_names, name="class")
    if wrt != "accept":
        return demand_index(network) if wrt == "load" else link_index(network)
    soft = network.arrays.soft_limit
    counts = zip(*np.nonzero(network.arrays.listed), strict=True)
    if not (names := [f"{network.limits[soft[row]].name}[{count}]" for row, count in counts]):
        raise ModelError('wrt="accept" needs a model with limits that have "accept" lists.')
    return pd.Index(names, name="limit")


def _displaced(evaluator: Evaluator) -> Floats:
    """(S, L) the mean blocking with one call of a class held on a link for good."""
    arrays = evaluator.network.arrays
    classes, links = arrays.bandwidth.shape
    smaller = arrays.capacity - arrays.bandwidth[:, :, None] * np.eye(links)
    mean = evaluator.batch(capacity=smaller.clip(0).reshape(-1, links)) @ arrays.share
    return np.where(arrays.bandwidth <= arrays.capacity, mean.reshape(classes, links), np.nan)

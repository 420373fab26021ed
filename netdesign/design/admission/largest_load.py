"""`design_load`: the most traffic that a network carries within its targets."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Executor, Targets
from netdesign.bisection import bisect
from netdesign.blocking.evaluation import evaluate
from netdesign.blocking.evaluator import Evaluator
from netdesign.blocking.methods import AUTO, REDUCED_LOAD, Variation, rough_twin
from netdesign.design.admission.limits import (
    LimitDesign,
    limit_fields,
    search_limits,
    simulated_limits,
)
from netdesign.design.admission.limits_decision import limits_judge, limits_layout
from netdesign.design.core import (
    AS_NEEDED,
    Deadline,
    Problem,
    Request,
    design_fields,
    designed,
    method_for,
)
from netdesign.design.core.objectives import worst_ratio
from netdesign.errors import ConvergenceError, InfeasibleError, ModelError, named, set_aside
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_ROUNDS = 12  # of choosing limits for a load, and the load for those limits
_PRECISION = 1e-9  # of the scale
_FURTHER = 1e-6  # a rise in the scale that is clearly more than that
_BUSIEST = 1 - 1e-5  # the most load of one source
_RANGE = 1e12  # of total load, in erlangs, either side of 1


class LoadDesign(LimitDesign):
    """The largest load that meets the targets. It also has the fields of a `LimitDesign`.

    Attributes
    ----------
    scale : float
        The factor on every load, which `network` has.
    load : float
        The erlangs of all demands together, after that.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> round(nd.design_load(network, "1%", tune=False).load, 2)
    0.87
    """

    scale: float
    load: float

    @property
    def table(self) -> pd.DataFrame:
        """The limits, or the demands if there are none."""
        return super().table if len(self.limits) else self.evaluation.table

    def _contents(self) -> Contents:
        about = "This is the model at the largest load."
        contents = replace(super()._contents(), title="Largest load", about_inputs=about)
        if not len(self.limits):  # so there is nothing to compare
            del contents.tables["Design"], contents.plots["comparison"]
        return contents

    def __str__(self) -> str:
        most = f"{text.number(self.load)} erlangs, {self.scale:.5g} times the model's"
        return self._summary(self._facts(("Load", most)), self._tables())


def design_load(
    network: Network,
    max_blocking: Targets | None = None,
    *,
    tune: bool = True,
    probabilistic: bool = False,
    seed: int = 0,
    time_limit: float | str | None = AS_NEEDED,
    method: str | None = None,
    verify: bool | int = False,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> LoadDesign:
    """The largest factor on all loads at which every demand meets its target.

    Blocking need not rise with load where bandwidths differ, so no bound is claimed.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    max_blocking : float, str or mapping, optional
        The target of every demand without one of its own; or targets by demand, class or pattern.
    tune : bool
        Choose the model's limits too, as `design_limits` does, to make the factor as large as can
        be.
    probabilistic : bool
        Tune a probability of acceptance for each count of calls, and not only whole numbers.
    seed : int
        The same seed gives the same result.
    time_limit : float or str, optional
        Seconds, after which the best so far is returned, as it is on Ctrl-C. "auto" is 20 for a
        formula, and as long as it takes for simulation. None is no limit.
    method : str, optional
        As in `evaluate`, and "auto" by default. But where routes adapt and there are targets, it is
        "exact" if that is cheap, and otherwise "simulation".
    verify : bool or int
        Simulate a formula's design, with at least this many calls, and correct it if it misses a
        target.
    precision : float or str, optional
        For simulation, as in `design_capacity`.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    LoadDesign
        The factor, as `scale`, and the network at that load.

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
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> round(nd.design_load(network, "2%").load, 2)
    1.09
    """
    require_capacity(network)
    network = with_targets(network, max_blocking)
    targets = network.arrays.targets
    if (targets == 1).all() or not network.arrays.load.any():
        raise ModelError(
            "The largest load needs some traffic to scale, and a target: give max_blocking "
            '(--max-blocking 1%), or give demands a "max_blocking" in the model.'
        )
    seed = values.argument("seed", seed, values.count)
    tuning = tune and bool(network.limits)
    if not tuning:
        why = "the limits are not tuned" if network.limits else "the model has no limits"
        set_aside(why, probabilistic=probabilistic)
    layout = partial(limits_layout, network) if tuning else lambda: (network, Variation())
    asked = method_for(network, method, AUTO, layout)

    def by_formula(
        deadline: Deadline,
        method: str = asked,
        soft: bool = probabilistic,
        network: Network = network,
    ) -> LoadDesign:
        policy, how, chosen = network, "bisection", method
        if tuning:
            decision, judge = limits_judge(network, method)
            policy, chosen = decision.network(decision.most), judge.method.name
        scale, aim = _largest_scale(policy, chosen), worst_ratio(network.arrays.targets)
        # At just past the present scale, any policy that still meets the targets carries more.
        for _ in range(_ROUNDS if tuning else 0):
            heavier = network.with_scale(scale * (1 + _FURTHER)).with_max_blocking(None)
            decision, judge = limits_judge(heavier, chosen)
            problem = Problem(decision, judge, [aim])
            tuned, best, how = search_limits(problem, decision, soft, seed, deadline)
            if best.objective > 1:
                break
            policy = network.with_limits(tuned.limits)
            scale = _largest_scale(policy, chosen, scale * (1 + _FURTHER))
            if deadline.expired:
                break
        if how == "exhaustive" and method == asked and not verify:
            set_aside("every setting of the limits was tried", seed=seed != 0)
        stopped_by, loaded = deadline.stopped_by, policy.with_scale(scale)
        evaluation = evaluate(loaded, method=chosen)
        return LoadDesign(
            **design_fields(evaluation, "scale", scale, None),
            **limit_fields(evaluation),
            stopped_by=stopped_by,
            search=how,
            scale=scale,
            load=float(loaded.arrays.load.sum()),
        )

    def by_simulation(effort: "Effort", start: LoadDesign | None) -> LoadDesign:
        from netdesign.design.admission.simulated import LoadDecision, compared, search_admission

        twin = rough_twin(network)
        start = start or by_formula(effort.deadline.for_a_start(), REDUCED_LOAD.name, False, twin)
        limits = simulated_limits(network, probabilistic) if tuning else None
        decision = LoadDecision(network, start.scale, limits)
        design, fields = search_admission(
            decision, "cost", decision.design_of(start.network)[None], effort
        )
        scale, loaded = float(decision.scale(design)), fields["network"]
        shared = compared(loaded.with_limits([]), effort, fields)
        fields.update(criterion="scale", objective=scale)
        return LoadDesign(
            **fields,
            **limit_fields(fields["evaluation"], shared),
            scale=scale,
            load=float(loaded.arrays.load.sum()),
        )

    request = Request(asked, time_limit, verify, seed, precision, executor, progress)
    return designed(network, request, by_formula, by_simulation, seeded=tuning)


def _largest_scale(network: Network, method: str, start: float = 1.0) -> float:
    evaluator, arrays = Evaluator(network, method), network.arrays

    def missed(scale: float) -> Any:
        return evaluator.solve(load=scale * arrays.load).blocking > arrays.max_blocking

    most = _BUSIEST / max((arrays.load / arrays.sources).max(), 1e-300)
    low = high = min(start, most)
    while (failing := missed(low)).any():
        low, high = low / 2, low
        if low * arrays.load.sum() < arrays.targets.min() / _RANGE:
            demands = [network.demand_names[demand] for demand in np.flatnonzero(failing)]
            if (np.diff(arrays.accept) > 0).any():
                raise ConvergenceError(
                    f"The target of {named('demand', demands)} is missed at this load and all "
                    "lighter ones that were tried. A limit's probabilities rise with its count, so "
                    "it may be met at a heavier one: scale the loads up, or tune the limits."
                )
            raise InfeasibleError(
                f"The target of {named('demand', demands)} is missed at any load. Check that a "
                "call fits in its links and limits.",
                demands,
            )
    while low == high or not missed(high).any():
        if high >= most:
            raise ModelError(
                "The targets hold until a demand has all its sources busy, so there is no largest "
                "load. Give it more sources, or a stricter target."
            )
        low, high = high, min(2 * high, most)
        if high * arrays.load.sum() > _RANGE:
            raise ModelError("The targets hold at any load. Give one to a demand that has traffic.")
    return bisect(lambda scale: missed(scale).any(), low, high, _PRECISION)[0]

"""`design_converters`: where to put a given number of converters."""

import math
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Executor, Targets
from netdesign.array_types import Ints
from netdesign.blocking.evaluation import Evaluation
from netdesign.blocking.methods import SIMULATION
from netdesign.design.core import AS_NEEDED, Decision, Design, Problem, Request, designed
from netdesign.errors import ModelError, named, note
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.network.targets import with_targets
from netdesign.results import text
from netdesign.results.contents import Contents

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

_FEW = 36  # placements, which are all raced at once


class ConverterDesign(Design):
    """The nodes that convert. It also has the fields of a `Design`.

    Attributes
    ----------
    converters : tuple of str
        Their names.
    without_converters : Evaluation
        Of the same network with none.

    Examples
    --------
    >>> import netdesign as nd
    >>> links = [{"ends": list(ends), "capacity": 4} for ends in ("AB", "BC")]
    >>> demands = [{"ends": list(ends), "load": 1} for ends in ("AB", "BC", "AC")]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands, "spectrum": {}})
    >>> len(nd.design_converters(network, 1, precision="20%").network.spectrum.converters)
    1
    """

    converters: tuple[str, ...]
    without_converters: Evaluation

    @property
    def table(self) -> pd.DataFrame:
        """A row for each node, and whether it `converts`."""
        nodes = pd.Index(self.network.nodes, name="node")
        return pd.DataFrame({"converts": nodes.isin(self.converters)}, nodes)

    def _contents(self) -> Contents:
        both = {"With": self.evaluation.blocking, "Without": self.without_converters.blocking}
        return self._compared("Converters", both)

    def __str__(self) -> str:
        where = ", ".join(map(text.printable, self.converters)) or "none"
        after = [self._beside("Without any", self.without_converters)]
        return self._summary(self._facts(("Converters", where), after=after))


class ConverterDecision(Decision):
    """1 for each node that converts."""

    def __init__(self, network: Network) -> None:
        self.base, self.names = network, network.nodes
        self.least = np.zeros(len(self.names), np.int64)
        self.most = self.least + 1

    def network(self, design: Ints) -> Network:
        return self.base.with_spectrum(converters=[self.names[n] for n in np.flatnonzero(design)])

    def changes(self, designs: Ints) -> dict[str, Any]:
        return {"converts": designs > 0}


def design_converters(
    network: Network,
    count: int,
    max_blocking: Targets | None = None,
    *,
    objective: str = "mean_blocking",
    time_limit: float | str | None = AS_NEEDED,
    seed: int = 0,
    precision: float | str | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> ConverterDesign:
    """Choose the nodes at which a call may change its slots, by simulation.

    Parameters
    ----------
    network : Network
        With a spectrum, and a capacity on every link. Any converters that it has are set aside.
    count : int
        How many nodes get one.
    max_blocking : number or mapping, optional
        Targets, as in `design_capacity`.
    objective : str
        "mean_blocking", "worst_blocking", "carried_blocking" or "blocking:GROUP".
    time_limit, seed, precision, executor, progress
        As in `design_capacity`. Half the `precision` compares placements on four times the calls.

    Returns
    -------
    ConverterDesign
        The nodes, and the blocking with and without their converters.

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
    >>> links = [{"ends": list(ends), "capacity": 4} for ends in ("AB", "BC")]
    >>> demands = [{"ends": list(ends), "load": 1} for ends in ("AB", "BC", "AC")]
    >>> model = {"links": links, "demands": demands, "spectrum": {"assignment": "random"}}
    >>> list(nd.design_converters(nd.Network.from_dict(model), 1, precision="20%").converters)
    ['B']
    """
    require_capacity(network)
    if network.spectrum is None:
        raise ModelError(
            "Converters are for a network with a spectrum; without one, every node converts. Put "
            "spectrum: {} in the model."
        )
    if (count := values.argument("count", count, values.count)) > len(network.nodes):
        raise ModelError(f"count is {count:,}, but there are only {len(network.nodes):,} nodes.")
    if own := list(network.spectrum.converters):
        note(f"the model's converters, at {named('node', own)}, are set aside.")
    network.with_spectrum(converters=network.nodes)  # which checks that routes are listed in order
    network = with_targets(network, max_blocking).with_spectrum(converters=())

    def by_simulation(effort: "Effort", start: ConverterDesign | None) -> ConverterDesign:
        from netdesign.design.core.acceptance import accepted, simulated
        from netdesign.design.core.simulation_judge import SimulationJudge

        decision = ConverterDecision(network)
        problem = Problem(decision, SimulationJudge(decision, effort), [objective])
        placed = decision.network(_placement(problem, count, effort))
        fields = accepted(placed, problem, effort, "placement of converters")
        assert placed.spectrum is not None
        return ConverterDesign(
            **fields,
            converters=placed.spectrum.converters,
            without_converters=simulated(network, effort, fields["verification"].calls),
        )

    request = Request(SIMULATION.name, time_limit, False, seed, precision, executor, progress)
    return designed(network, request, None, by_simulation)


def _placement(problem: Problem, count: int, effort: "Effort") -> Ints:
    """Race all placements if they are few. Otherwise add the best node in turn, and then look
    once more at the first, which was chosen without knowing the others.
    """
    from netdesign.design.search.race import race
    from netdesign.simulation.calls import Stopped

    arrays, single = problem.decision.base.arrays, np.eye(len(problem.decision.names), dtype=int)
    passing = arrays.load[arrays.entry_demand] / (1 + arrays.route_number[arrays.entry_route]) ** 2
    through = np.bincount(arrays.entry_joint + 1, passing, len(single) + 1)[1:]
    # A converter where no route passes does nothing. If time runs out, the busiest nodes get them.
    busiest = np.argsort(-through, kind="stable")
    nodes = busiest[: max(np.count_nonzero(through), count)].tolist()
    chosen: list[int] = []
    with suppress(Stopped):
        if math.comb(len(nodes), count) <= _FEW:
            every = [single[list(own)].sum(axis=0) for own in combinations(nodes, count)]
            return race(problem, np.array(every))
        for turn in range(turns := count + (count > 1)):
            kept = chosen[1:] if turn == count else chosen
            others = [node for node in nodes if node not in kept][:_FEW]
            base = single[kept].sum(axis=0)
            chosen = [
                *kept,
                int((race(problem, base + single[others], turns - turn) - base).argmax()),
            ]
            if effort.sampling.progress:
                effort.sampling.progress((turn + 1) / (turns + 1))
    return single[list(dict.fromkeys([*chosen, *nodes]))[:count]].sum(axis=0)

"""`check_reversibility`: Kolmogorov's criterion for an admission rule."""

from collections.abc import Callable, Mapping
from dataclasses import field
from itertools import combinations

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.errors import TooLargeError
from netdesign.network import features
from netdesign.network.network import Network
from netdesign.network.requirements import require_capacity
from netdesign.results import text
from netdesign.results.base import Result

_MOST_CHECKS = 3 * 10**6  # states x pairs of demands
_TAKES = features.PRODUCT_FORM | {features.RESERVATION}
_REFUSAL = 'Reversibility is checked for Poisson calls on "fixed" routes, not for {}. Leave it out.'

State = tuple[int, ...]
Rule = Callable[[Mapping[str, int], str], float]


class Reversibility(Result):
    """Whether an admission rule keeps the product form, and so is insensitive to holding times.

    Attributes
    ----------
    reversible : bool
        The answer.
    states : int
        How many were listed.
    loop : DataFrame or None
        If not, the calls in progress at the four corners of a loop that breaks Kolmogorov's
        criterion.
    forward, backward : float or None
        The products of the acceptance probabilities round that loop, in each direction. The rates
        are the same both ways.
    method : str
        The name of the test.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.check_reversibility(network).states
    5
    """

    reversible: bool
    states: int
    loop: pd.DataFrame | None = None
    forward: float | None = None
    backward: float | None = None
    method: str = "kolmogorov"
    _network: Network = field(repr=False, kw_only=True)

    @property
    def table(self) -> pd.DataFrame:
        """The loop; empty if there is none."""
        return pd.DataFrame() if self.loop is None else self.loop.copy()

    def _about_method(self) -> str:
        return (
            "Every smallest loop of states is tested by Kolmogorov's criterion. A rule that passes "
            "makes blocking depend on holding times only through their means."
        )

    def __str__(self) -> str:
        if self.loop is None:
            return (
                f"Reversible: every loop among {self.states:,} states meets Kolmogorov's criterion."
            )
        return text.paragraphs(
            f"Not reversible. Round this loop the acceptance probabilities multiply to\n"
            f"{self.forward:.6g}, but to {self.backward:.6g} the other way.",
            text.table(self.loop),
        )


def check_reversibility(network: Network, rule: Rule | None = None) -> Reversibility:
    """Test the model's admission rule: its links, reservation and limits, on fixed routes.

    Departures are always possible, so the smallest loops of states decide all the others.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    rule : callable, optional
        `rule(calls, demand)` is the probability of accepting a call of `demand`, when `calls` maps
        each demand to its calls in progress. It is asked only when the model would admit the call.

    Returns
    -------
    Reversibility
        The verdict, and a loop that breaks it if there is one.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If there are too many states to visit.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.check_reversibility(network).reversible
    True
    """
    require_capacity(network)
    arrays, names = network.arrays, network.demand_names
    features.require_only(network, _TAKES, _REFUSAL)
    most_states = _MOST_CHECKS // max(len(names) ** 2 // 2, 10)
    too_large = TooLargeError(
        f"The check lists every state, and there are more than {most_states:,}. Try the same rule "
        "with less capacity or fewer demands."
    )
    if len(names) >= most_states:
        raise too_large
    takes, needs = np.zeros((2, len(names), len(network.links)))
    entries = arrays.entry_demand, arrays.entry_link
    takes[entries] = arrays.entry_bandwidth
    needs[entries] = arrays.entry_needed
    member = np.zeros((len(network.limits), len(names)), np.int64)
    member[arrays.member_limit, arrays.member_demand] = 1

    soft = arrays.soft_limit

    def acceptance(state: State) -> list[float]:
        counts = member @ state
        by_limit = 1.0 * (counts < arrays.limit_size)
        by_limit[soft] = arrays.accept[np.arange(len(soft)), counts[soft]]
        fits = (needs <= arrays.capacity - state @ takes).all(axis=1)
        admits = (fits * np.where(member, by_limit[:, None], 1).prod(axis=0)).tolist()
        if rule is None:
            return admits
        calls = dict(zip(names, state, strict=True))
        return [
            p
            and p
            * values.argument(f'The rule for "{name}"', 1.0 * rule(calls, name), values.probability)
            for p, name in zip(admits, names, strict=True)
        ]

    def step(state: State, demand: int, by: int = 1) -> State:
        return (*state[:demand], state[demand] + by, *state[demand + 1 :])

    admits: dict[State, list[float]] = {}
    waiting: list[State] = [(0,) * len(names)]
    while waiting:
        if (state := waiting.pop()) not in admits:
            if len(admits) == most_states:
                raise too_large
            admits[state] = acceptance(state)
            waiting += [step(state, d) for d, p in enumerate(admits[state]) if p]
            waiting += [step(state, d, -1) for d, calls in enumerate(state) if calls]

    def path(state: State, first: int, second: int) -> float:
        return admits[state][first] and admits[state][first] * admits[step(state, first)][second]

    for state in sorted(admits, key=lambda state: (sum(state), state)):
        for one, other in combinations(range(len(names)), 2):
            forward, backward = path(state, one, other), path(state, other, one)
            if abs(forward - backward) > 1e-9 * max(forward, backward):
                corners = state, step(state, one), step(step(state, one), other), step(state, other)
                loop = pd.DataFrame(corners, pd.RangeIndex(1, 5, name="corner"), list(names))
                return Reversibility(False, len(admits), loop, forward, backward, _network=network)
    return Reversibility(True, len(admits), _network=network)

"""The measures by which designs are judged. All are minimised."""

from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from netdesign.errors import ModelError, suggestion
from netdesign.network import values
from netdesign.network.arrays import Flags, Floats
from netdesign.network.network import Network, by_name

_PLAIN = ("cost", "mean_blocking", "worst_blocking", "carried_blocking")


class Objective(NamedTuple):
    """The cost, a weighted sum of the demands' blocking, or the largest weighted blocking."""

    name: str
    share: Floats | None = None  # (D,) for a sum
    factor: Floats | float | None = None  # (D,) for a maximum
    function: Callable[[Floats, Any], Floats] | None = None  # for anything else

    def measure(self, blocking: Floats, cost: Floats | None = None) -> Any:
        """From blocking (N, D) and cost (N,) to (N,)."""
        if self.function is not None:
            return self.function(blocking, cost)
        if self.share is not None:
            return blocking @ self.share
        return cost if self.factor is None else (blocking * self.factor).max(axis=-1)

    def rows(self, demands: int) -> Floats:
        """A matrix whose largest product with the blocking is the objective."""
        if self.function is not None:
            raise ModelError(
                f'Probabilities cannot be tuned for "{self.name}". Use "mean_blocking".'
            )
        if self.share is not None:
            return self.share[None]
        matrix = np.eye(demands) * np.asarray(self.factor)
        return matrix[matrix.any(axis=1)]


def worst_ratio(targets: Floats) -> Objective:
    """The largest blocking as a multiple of its target."""
    return Objective("worst_ratio", factor=(targets < 1) / targets)


def objective(network: Network, name: str, also: Sequence[str] = ()) -> Objective:
    """`cost`, `mean_blocking`, `worst_blocking`, `carried_blocking`, or `blocking:GROUP`.

    A group is a class, a demand, or a pattern of demand names with `*`; `blocking:not GROUP` is
    the rest. Its blocking is the fraction of its calls that are lost, without weights. `also` has
    further names to suggest.
    """
    if name == "cost":
        return Objective(name)
    if name == "worst_blocking":
        return Objective(name, factor=1.0)
    if name == "carried_blocking":

        def by_carried(blocking: Floats, cost: Any) -> Floats:
            carried = network.arrays.rate * (1 - blocking)
            return (carried * blocking).sum(axis=-1) / np.maximum(carried.sum(axis=-1), 1e-300)

        return Objective(name, function=by_carried)
    if name == "mean_blocking":
        share = network.arrays.share
    elif isinstance(name, str) and name.startswith("blocking:"):
        members = _group(network, name.removeprefix("blocking:").strip())
        rate = network.arrays.rate * members
        share = rate / rate.sum() if rate.any() else members / members.sum()
    else:
        groups = (f"blocking:{group}" for group in (*network.class_names, *network.demand_names))
        known = [*_PLAIN, *also, *groups]
        hint = suggestion(f"blocking:{name}" if f"blocking:{name}" in known else name, known)
        if name in ("delay", "md1_delay"):
            hint = "For packet delay, use rank and the front of its result."
        raise ModelError(f'There is no objective "{name}". {hint}')
    return Objective(name, share)


def level(name: str, value: Any) -> float:
    """A value of an objective, which may be a percentage."""
    read = values.probability if "%" in str(value) else values.amount
    return values.argument(f"A value of {name}", value, read)


def good_and_bad(given: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
    """Check a mapping from objectives to their good and bad values."""
    if not isinstance(given, Mapping) or not given:
        raise ModelError('compromise must map objectives to (good, bad), like {"cost": (90, 120)}.')
    scales = {}
    for name, pair in given.items():
        if np.shape(pair) != (2,) or (good := level(name, pair[0])) >= (
            bad := level(name, pair[1])
        ):
            raise ModelError(
                f"The compromise for {name} needs a good value and then a larger, bad one."
            )
        scales[name] = good, bad
    return scales


def compromise(network: Network, given: Mapping[str, Any]) -> Objective:
    """The worst of the objectives, each on a scale from 0 at its good value to 1 at its bad."""
    parts = [(objective(network, name), *scale) for name, scale in good_and_bad(given).items()]
    if "cost" in given:
        raise ModelError("Only capacity has a cost. Leave it out of the compromise.")

    def worst(blocking: Floats, cost: Any) -> Floats:
        scaled = [(part.measure(blocking) - good) / (bad - good) for part, good, bad in parts]
        return np.max(scaled, axis=0)

    return Objective("compromise", function=worst)


def _group(network: Network, name: str) -> Flags:
    if name in network.class_names:
        members = network.arrays.demand_class == network.class_names.index(name)
    elif name in network.demand_names:
        members = np.array(network.demand_names) == name
    elif name.startswith("not "):
        members = ~_group(network, name.removeprefix("not ").strip())
    else:
        members = np.array([fnmatchcase(demand, name) for demand in network.demand_names])
    if not members.any():
        known = [n for n in (*network.class_names, *network.demand_names) if n != name]
        raise ModelError(f'The group "{name}" has no demands. {suggestion(name, known)}')
    return members


def with_targets(network: Network, max_blocking: Any) -> Network:
    """Apply the `max_blocking` argument of a design.

    One number is the target of every demand that has none of its own. A sequence, or a mapping
    by demand, class or pattern with `*`, replaces the targets that it names. A demand's own name
    counts before its class, and that before a pattern; of patterns, the later.
    """
    if max_blocking is None:
        return network
    if np.ndim(max_blocking) == 0 and not hasattr(max_blocking, "items"):
        default = values.argument("max_blocking", max_blocking, values.target)
        return network.with_max_blocking([d.max_blocking or default for d in network.demands])
    if not hasattr(max_blocking, "items"):
        return network.with_max_blocking(max_blocking)
    given = {str(name): target for name, target in max_blocking.items()}
    known = dict.fromkeys((*network.demand_names, *network.class_names))
    targets: dict[str, Any] = {}
    for pattern in [name for name in given if "*" in name and name not in known]:
        members = np.array(network.demand_names)[_group(network, pattern)]
        targets |= dict.fromkeys(members.tolist(), given.pop(pattern))
    given = by_name("demand or class", "max_blocking", list(known), given)
    for name, index in zip(network.demand_names, network.arrays.demand_class, strict=True):
        for key in (network.class_names[index], name):
            if key in given:
                targets[name] = given[key]
    return network.with_max_blocking(targets)

"""Blocking targets as a user gives them, and the groups of demands that they can name."""

from collections import Counter
from collections.abc import Iterable
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from netdesign import values
from netdesign.array_types import Flags
from netdesign.errors import ModelError, named, note, suggestion
from netdesign.network import callers
from netdesign.network.network import Network, by_name
from netdesign.network.parts import Demand

# A value that equals its target or ceiling in exact arithmetic may round to just above it.
ROUNDING = 1e-12


def group_members(network: Network, name: str) -> Flags:
    """Which demands (D,) a name stands for: a class, a demand, a pattern, or `not` one of those."""
    if name in network.class_names:
        members = network.arrays.demand_class == network.class_names.index(name)
    elif name in network.demand_names:
        members = np.array(network.demand_names) == name
    elif name.startswith("not "):
        members = ~group_members(network, name.removeprefix("not ").strip())
    else:
        members = np.array([fnmatchcase(demand, name) for demand in network.demand_names])
    if not members.any():
        known = [n for n in (*network.class_names, *network.demand_names) if n != name]
        raise ModelError(f'The group "{name}" has no demands. {suggestion(name, known)}')
    return members


def with_targets(network: Network, max_blocking: Any, argument: str = "max_blocking") -> Network:
    """Apply the `max_blocking` argument of a design, or another `argument` of that form.

    One number is the target of every demand that has none of its own. A sequence, or a mapping
    by demand, class or pattern with `*`, replaces the targets that it names. A demand's own name
    counts before its class, and that before a pattern; of patterns, the later.
    """
    if max_blocking is None:
        return network
    if np.ndim(max_blocking) == 0 and not hasattr(max_blocking, "items"):
        default = values.fraction("max_blocking", max_blocking, values.target)
        _note_own_targets(network, default, max_blocking)
        return network.with_max_blocking([d.max_blocking or default for d in network.demands])
    if not hasattr(max_blocking, "items"):
        _note_ones(max_blocking)
        return network.with_max_blocking(max_blocking)
    given = {str(name): target for name, target in max_blocking.items()}
    _note_ones(given.values())
    known = dict.fromkeys((*network.demand_names, *network.class_names))
    targets: dict[str, Any] = {}
    for pattern in [name for name in given if "*" in name and name not in known]:
        members = np.array(network.demand_names)[group_members(network, pattern)]
        targets |= dict.fromkeys(members.tolist(), given.pop(pattern))
    given = by_name("demand or class", argument, list(known), given)
    for name, index in zip(network.demand_names, network.arrays.demand_class, strict=True):
        for key in (network.class_names[index], name):
            if key in given:
                targets[name] = given[key]
    return network.with_max_blocking(targets)


def with_targets_of(earlier: Network, network: Network) -> Network:
    """Give each demand without a target the one that it has in `earlier`, and its callers too.

    It is the same demand if it has the same name; or else if it alone has its ends and class.
    """

    def place(demand: Demand) -> Any:
        ends = demand.ends and (demand.ends if network.directed else frozenset(demand.ends))
        return ends and (ends, demand.call_class if len(network.classes) > 1 else None)

    sharing = Counter(map(place, earlier.demands))
    known = {place(d): d for d in earlier.demands if d.ends and sharing[place(d)] == 1}
    known |= {demand.name: demand for demand in earlier.demands}
    if earlier.arrays.poisson and not any(d.max_blocking for d in earlier.demands):
        return network
    twins = [known.get(d.name, known.get(place(d))) for d in network.demands]
    if not earlier.arrays.poisson:
        network = _with_callers_of(twins, network)
    pairs = zip(network.demands, twins, strict=True)
    return network.with_max_blocking([d.max_blocking or (t and t.max_blocking) for d, t in pairs])


def _with_callers_of(twins: list[Demand | None], network: Network) -> Network:
    """Traffic that says anything of its own callers is left as it is."""
    if not network.arrays.poisson:
        return network
    if strangers := [d.name for d, twin in zip(network.demands, twins, strict=True) if not twin]:
        note(f"the model lacks {named('demand', strangers)}, whose callers are therefore Poisson.")
    return network.with_callers(
        **{key: [twin and getattr(twin, key) for twin in twins] for key in callers.KEYS}
    )


def _note_own_targets(network: Network, default: float, written: Any) -> None:
    own = [demand.max_blocking for demand in network.demands]
    if own and None not in own and set(own) != {default}:
        note(
            "max_blocking applies to no demand, as each has a target of its own. To replace those, "
            f"write --max-blocking '*={written}', or max_blocking={{\"*\": {default:g}}} in Python."
        )


def _note_ones(targets: Iterable[Any]) -> None:
    if any(str(target).strip() in ("1", "1.0") for target in targets):
        values.fraction("A target in max_blocking", 1, values.target)

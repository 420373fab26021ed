"""The `Network`: one immutable description that every method takes."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations, permutations
from typing import Any, TypeVar

from netdesign.errors import ModelError, TooLargeError, suggestion
from netdesign.formats import model_file
from netdesign.network import parts, values
from netdesign.network.arrays import Arrays, to_arrays
from netdesign.network.checks import complete
from netdesign.network.parsing import Fault, Place, parse
from netdesign.network.routes import Route, resolve_routes

Part = TypeVar("Part", parts.Link, parts.Demand)


@dataclass(frozen=True, repr=False)
class Network:
    """Links, the demands offered to them, and the rules that admit and route calls.

    Make one with `netdesign.load` or `Network.from_dict`. The `with_*` methods return changed
    copies. Those that take a value for each link or demand accept one number for all, a sequence
    in model order, or a mapping (or Series) by name that may leave some as they are.
    """

    _model: parts.Model
    _routes: tuple[tuple[Route, ...], ...] = field(compare=False)

    @classmethod
    def from_dict(cls, model: Mapping[str, Any]) -> "Network":
        """Build a network from the structure of a model file."""
        return build(model)

    def to_dict(self) -> dict[str, Any]:
        """The structure of the model file. Defaults and generated routes are left out."""
        return {"format": parts.FORMAT, **parts.as_plain(self._model)}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model file, as YAML or JSON by its extension, atomically."""
        model_file.write(self.to_dict(), path)

    @property
    def name(self) -> str | None:
        return self._model.name

    @property
    def directed(self) -> bool:
        return self._model.directed

    @property
    def classes(self) -> tuple[parts.CallClass, ...]:
        return self._model.classes

    @property
    def links(self) -> tuple[parts.Link, ...]:
        return self._model.links

    @property
    def demands(self) -> tuple[parts.Demand, ...]:
        return self._model.demands

    @property
    def routing(self) -> parts.Routing:
        return self._model.routing

    @property
    def reservation(self) -> parts.Reservation:
        return self._model.reservation

    @property
    def limits(self) -> tuple[parts.Limit, ...]:
        return self._model.limits

    @cached_property
    def class_names(self) -> tuple[str, ...]:
        return tuple(call_class.name for call_class in self.classes)

    @cached_property
    def link_names(self) -> tuple[str, ...]:
        return tuple(link.name for link in self.links)

    @cached_property
    def demand_names(self) -> tuple[str, ...]:
        return tuple(demand.name for demand in self.demands)

    @property
    def nodes(self) -> tuple[str, ...]:
        """The ends of the links, in order of first mention."""
        return tuple(dict.fromkeys(node for link in self.links for node in link.ends or ()))

    @property
    def positions(self) -> dict[str, tuple[float, float]]:
        """Longitude and latitude (or x and y) of the nodes that have them."""
        return {node.name: node.position for node in self._model.nodes}

    @property
    def routes(self) -> dict[str, list[list[str]]]:
        """Each demand's routes as link names, the generated ones too."""
        return {
            name: [[self.link_names[link] for link in route] for route in own]
            for name, own in zip(self.demand_names, self._routes, strict=True)
        }

    @cached_property
    def arrays(self) -> Arrays:
        """The model as read-only arrays, such as `load` and `capacity`, in model order."""
        return to_arrays(self._model, self._routes)

    def with_capacity(self, capacity: Any) -> "Network":
        """A copy with other link capacities."""
        return self._with(links=_changed(self.links, "link", "capacity", capacity, values.units))

    def with_load(self, load: Any) -> "Network":
        """A copy with other demand loads, in erlangs."""
        return self._with(demands=_changed(self.demands, "demand", "load", load, values.amount))

    def with_scale(self, scale: float) -> "Network":
        """A copy with every load multiplied by `scale`."""
        factor = values.argument("scale", scale, values.amount)
        return self.with_load([demand.load * factor for demand in self.demands])

    def with_max_blocking(self, max_blocking: Any) -> "Network":
        """A copy with other blocking targets. None removes a target."""
        targets = _changed(
            self.demands,
            "demand",
            "max_blocking",
            max_blocking,
            lambda value: None if value is None else values.target(value),
        )
        return self._with(demands=targets)

    def with_routing(self, policy: str, **options: Any) -> "Network":
        """A copy with another `routing` section."""
        return build({**self.to_dict(), "routing": {"policy": policy, **options}})

    def with_reservation(self, units: Any, *, applies_to: str | None = None) -> "Network":
        """A copy with other reserved units: one number, or a mapping by class."""
        section = {"units": units, "applies_to": applies_to or self.reservation.applies_to}
        return self._with_section("reservation", section)

    def with_limits(self, limits: Iterable[Mapping[str, Any] | parts.Limit]) -> "Network":
        """A copy with these limits in place of its own."""
        return self._with_section("limits", list(limits))

    def with_uniform_traffic(self, load: float) -> "Network":
        """A copy whose demands are `load` erlangs of each class between every pair of nodes."""
        load = values.argument("load", load, values.amount)
        if len(nodes := self.nodes) < 2:
            raise ModelError('Uniform traffic needs nodes. Give the links "ends".')
        total = len(nodes) * (len(nodes) - 1) * len(self.classes) // (1 if self.directed else 2)
        if total > values.MAX_DEMANDS:
            raise TooLargeError(
                f"Uniform traffic here is {total:,} demands, past the limit of "
                f"{values.MAX_DEMANDS:,}. List the demands that matter."
            )
        classes = self.class_names if len(self.classes) > 1 else (None,)
        pairs = (permutations if self.directed else combinations)(nodes, 2)
        demands = [{"ends": ends, "class": c, "load": load} for ends in pairs for c in classes]
        return build({**self.to_dict(), "demands": demands})

    def _with(self, **sections: Any) -> "Network":
        """For checked changes that cannot alter the routes."""
        return Network(replace(self._model, **sections), self._routes)

    def _with_section(self, key: str, section: Any) -> "Network":
        try:
            parsed = getattr(parse({"links": [], key: section}), key)
            return Network(complete(replace(self._model, **{key: parsed})), self._routes)
        except Fault as fault:
            raise _error(fault, "") from None

    def __repr__(self) -> str:
        title = f' "{self.name}"' if self.name else ""
        return (
            f"<Network{title}: links {len(self.links):,}, demands {len(self.demands):,}, "
            f"classes {len(self.classes)}, {self.routing.policy} routing>"
        )


def build(data: Any, locate: Callable[[Place], str] = lambda place: "") -> Network:
    """Check `data` and make its network. `locate` gives the file and line of a faulty place."""
    try:
        model = complete(parse(data))
        return Network(model, resolve_routes(model))
    except Fault as fault:
        raise _error(fault, locate(fault.place)) from None


def _error(fault: Fault, where: str) -> ModelError | TooLargeError:
    kind = TooLargeError if fault.too_large else ModelError
    return kind(f"{where}: {fault}" if where else str(fault))


def by_name(kind: str, key: str, names: Sequence[str], given: Any) -> dict[str, Any]:
    """Spread one value, a sequence in model order or a mapping over `names`."""
    if hasattr(given, "items"):
        chosen = {str(name): value for name, value in given.items()}
        known = set(names)
        for name in chosen:
            if name not in known:
                raise ModelError(
                    f'{key} is given for {kind} "{name}", which does not exist. '
                    + suggestion(name, names)
                )
        return chosen
    if hasattr(given, "tolist"):
        given = given.tolist()
    if isinstance(given, str) or not isinstance(given, Iterable):
        return dict.fromkeys(names, given)
    if len(listed := list(given)) != len(names):
        raise ModelError(
            f"{key} has {len(listed)} values for {len(names)} {kind}s. Give one for each, "
            "or a mapping by name."
        )
    return dict(zip(names, listed, strict=True))


def _changed(
    items: Sequence[Part], kind: str, key: str, given: Any, read: Callable[[object], Any]
) -> tuple[Part, ...]:
    chosen = by_name(kind, key, [item.name for item in items], given)
    return tuple(
        replace(
            item,
            **{key: values.argument(f'{key} of {kind} "{item.name}"', chosen[item.name], read)},
        )
        if item.name in chosen
        else item
        for item in items
    )

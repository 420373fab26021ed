"""Scenarios of a network: every combination of traffic, scale, target and failure."""

import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from itertools import chain, product
from typing import Any, NamedTuple

from netdesign import values
from netdesign.errors import ModelError, NetdesignError, TooLargeError, note, suggestion
from netdesign.formats.common.reading import Reading
from netdesign.network.inputs import cautions, options
from netdesign.network.network import Network, build, topology_of, with_routes_of
from netdesign.network.parts import as_plain
from netdesign.network.requirements import require_traffic
from netdesign.network.targets import with_targets_of

INTACT = "(none)"  # in the column of failed links
NODE = "node:"  # before the name of a node that fails, with all its links

_MOST_CASES = 10**5
_MOST_VALUES = 25 * 10**7  # of blocking, over all cases and demands


class Case(NamedTuple):
    """The names of the fields are those of the table's columns. None where an axis is not swept."""

    traffic: str | None
    scale: float | None
    target_blocking: float | None
    failed_link: str | None
    variant: str | None = None  # what a sweep compares

    def __str__(self) -> str:
        failure = "intact" if self.failed_link == INTACT else f"{self.failed_link} down"
        parts = (
            self.traffic and "period " * self.traffic.isdigit() + self.traffic,
            self.scale is not None and f"scale {self.scale:.12g}",
            self.target_blocking is not None and f"target {self.target_blocking:g}",
            self.failed_link is not None and failure,
        )
        return ", ".join(part for part in parts if part)


@dataclass(frozen=True)
class Axes:
    networks: dict[str | None, Network]  # by the name of the traffic
    scales: list[float | None]
    targets: list[float | None]
    failures: dict[str | None, tuple[str, ...]]  # links, by the name of their failure
    nodes: dict[str | None, tuple[str, ...]]  # those that fail, likewise

    def cases(self, variants: Iterable[str | None] = (None,)) -> list[Case]:
        every = product(self.networks, self.scales, self.targets, self.failures, variants)
        return [Case(*case) for case in every]


def read_axes(
    network: Network,
    traffic: Any,
    scales: Any,
    targets: Any,
    failures: Any,
    most_values: int = _MOST_VALUES,
    variants: int = 0,
) -> Axes:
    """Check the arguments of `sweep`. Cases x demands may be up to `most_values`.

    Each case counts once for each of the `variants` that are compared, if there are any.
    """
    if traffic is None or not isinstance(network, Network):
        require_traffic(network)
    if not variants and all(axis is None for axis in (traffic, scales, targets, failures)):
        raise ModelError(
            "There is nothing to sweep. Give scales, targets, traffic or failures (like "
            "--scales 1,1.2 or --failures all)."
        )
    down = {None: _Down()} if failures is None else _failures(network, failures)
    axes = Axes(
        {None: network} if traffic is None else _networks(network, traffic),
        _numbers("scales", scales, values.amount),
        _numbers("targets", targets, values.target),
        {name: own.links for name, own in down.items()},
        {name: own.nodes for name, own in down.items()},
    )
    count = math.prod(map(len, (axes.networks, axes.scales, axes.targets, down))) * (variants or 1)
    demands = max(len(own.demands) for own in axes.networks.values())
    if count > (most := min(_MOST_CASES, most_values // demands)):
        raise TooLargeError(
            f"There are {count:,} cases, past the limit of {most:,} for this network. Give fewer "
            "values, or split them."
        )
    return axes


def require_failures(failures: Any, **given: object) -> None:
    """Refuse the arguments that were `given`, that is are true here, if nothing is to fail."""
    if failures is None and (name := next(filter(given.get, given), None)):
        raise ModelError(f"{name} is about failures. Give failures too (--failures all).")


def listed_values(axis: str, given: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    listed = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not listed:
        raise ModelError(f"{axis} is empty. Give at least one value, or leave it out.")
    return listed


def _numbers(axis: str, given: Any, read: Callable[[object], float]) -> list[float | None]:
    if given is None:
        return [None]
    read_one = values.fraction if read is values.target else values.argument
    numbers = (read_one(f"Each of {axis}", own, read) for own in listed_values(axis, given))
    return list(dict.fromkeys(numbers))


def _networks(network: Network, given: Any) -> dict[str | None, Network]:
    if isinstance(given, str | os.PathLike | list | tuple):
        given = {
            str(own) if isinstance(own, str | os.PathLike) else f"traffic {number}": own
            for number, own in enumerate(listed_values("traffic", given), start=1)
        }
    if not isinstance(given, Mapping) or not given or any(isinstance(k, tuple) for k in given):
        raise ModelError('traffic must be a list of matrices or files, or like {"peak": matrix}.')
    networks: dict[str | None, Network] = {}
    for name, own in given.items():
        try:
            if isinstance(own, Network):
                periods = {"": _traffic_of(own, network, str(name))}
            else:
                periods = _each_period(network, own)
            for offered in periods.values():
                require_traffic(offered)
        except NetdesignError as error:
            where = "" if str(error).startswith(str(name)) else f'traffic "{name}": '
            raise type(error)(f"{where}{error}") from None
        for period, offered in periods.items():
            full = str(name) if len(periods) == 1 else f"{name} " * (len(given) > 1) + period
            if full in networks:
                raise ModelError(f'Two periods would both be called "{full}". Rename one.')
            networks[full] = with_routes_of(network, with_targets_of(network, offered))
    return networks


def _each_period(network: Network, given: Any) -> dict[str, Network]:
    """`network.with_traffic`, for every period that a file, a folder or a table holds."""
    topology, reading = topology_of(network), Reading()
    periods = topology.read_traffic(given, reading)
    models = {name: topology.with_traffic(period, reading) for name, period in periods.items()}
    networks = {name: build(*model) for name, model in models.items()}
    for name, own in networks.items():
        cautions.note_idle_parts(own._model, models[name], reading)
    notes = network.notes + options.finish(reading, network.notes)
    origin = network._origin.with_reading(reading)
    return {name: replace(own, notes=notes, _origin=origin) for name, own in networks.items()}


def _traffic_of(other: Network, network: Network, name: str) -> Network:
    """`network` with the classes and demands of `other`, and its capacities where it has none."""
    if other.link_names != network.link_names:
        raise ModelError("its network has other links. Sweep that by itself.")
    links = tuple(
        replace(link, capacity=twin.capacity) if link.capacity is None else link
        for link, twin in zip(network.links, other.links, strict=True)
    )
    taken: dict[str, Any] = {"classes": other.classes, "demands": other.demands, "name": other.name}
    model = replace(network._model, links=links, **taken)
    if model == other._model:
        return other
    unlike = [
        f.name for f in fields(model) if getattr(model, f.name) != getattr(other._model, f.name)
    ]
    note(f'traffic "{name}": only its traffic is taken, and not its {" or ".join(unlike)}.')
    return build(as_plain(model))


class _Down(NamedTuple):
    links: tuple[str, ...] = ()
    nodes: tuple[str, ...] = ()


def _failures(network: Network, given: Any) -> dict[str | None, _Down]:
    failures: dict[str | None, _Down] = {INTACT: _Down()}
    for item in [given] if isinstance(given, Mapping) else listed_values("failures", given):
        for label, down in _named_failures(network, "all" if item is True else item):
            if failures.setdefault(label, down) != down:
                raise ModelError(
                    f'Two failures would both be called "{label}". Rename that link or group.'
                )
    return failures


def _named_failures(network: Network, item: Any) -> Iterator[tuple[str, _Down]]:
    """Each failure, with its name, that one item of `failures` stands for."""
    if isinstance(item, Mapping):
        listed_values("failures", item)
        yield from ((str(name), _links_of(network, parts)[1]) for name, parts in item.items())
    elif isinstance(item, str) and item == "all":
        yield from ((name, _Down((name,))) for name in network.link_names)
    elif isinstance(item, str) and item == "nodes" and item not in network.link_names:
        if not network.nodes:
            raise ModelError('failures has "nodes", and no link has ends. Name links instead.')
        yield from (_links_of(network, NODE + node) for node in network.nodes)
    else:
        yield _links_of(network, item)


def _links_of(network: Network, parts: Any) -> tuple[str, _Down]:
    """The name of some links and nodes that fail together, and all that this takes down."""
    found: dict[str, list[str]] = {}
    nodes = []
    for name in map(str, listed_values("A failure", parts)):
        node = name.removeprefix(NODE)
        if name in network.link_names:
            found[name] = [name]
        elif at_node := [link.name for link in network.links if node in (link.ends or ())]:
            found[NODE + node] = at_node
            nodes.append(node)
        elif node != name:
            raise ModelError(
                f'failures has node "{node}", which no link ends at. '
                + suggestion(node, network.nodes)
            )
        else:
            known = (*network.link_names, *network.nodes)
            raise ModelError(
                f'failures has link "{name}", which does not exist. {suggestion(name, known)}'
            )
    links = tuple(dict.fromkeys(chain.from_iterable(found.values())))
    return "+".join(found), _Down(links, tuple(nodes))

"""A model as facts and tables, for the inputs of a report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import pandas as pd

from netdesign.cell_queue.cell_sources import Source
from netdesign.network import parts
from netdesign.network.network import Network
from netdesign.results import text

_MOST_NAMED = 6


def facts(network: Network) -> dict[str, str]:
    """The size of the model, and the rules that are not in its tables."""
    sizes = [text.count(len(network.nodes), "node")] * bool(network.nodes)
    sizes.append(text.count(len(network.links), "one-way link" if network.directed else "link"))
    load = text.number(sum(demand.load for demand in network.demands))
    routing, reservation = network.routing, network.reservation
    options = {k: v for k, v in parts.as_plain(routing).items() if k != "policy"}
    found = {
        "Network": ", ".join(sizes),
        "Traffic": f"{text.count(len(network.demands), 'demand')}, {load} erlangs in all",
        "Routing": routing.policy + f" ({_cell(options)})" * bool(options),
    }
    if reservation.units:
        routes = "all" if reservation.applies_to == "all" else "alternate"
        found["Units reserved"] = f"{_cell(reservation.units)}, on {routes} routes"
    if spectrum := network.spectrum:
        keys = {"assignment": spectrum.assignment} | parts.as_plain(spectrum)
        modulations = "; ".join(map(_cell, keys.pop("modulations", ())))
        found["Spectrum"] = _cell({key: _cell(own) for key, own in keys.items()})
        found |= {"Modulations": modulations} if modulations else {}
    if network.cell:
        found["Cell level"] = _cell(parts.as_plain(network.cell))
    if network.data.queues:
        time = text.number(network.data.packet_time)
        found["Data"] = f"packets take {time}; receivers {network.data.receivers}"
    return found


def origin(network: Network | None) -> dict[str, str]:
    """The files and sheets that a network was read from, and what was done to its loads."""
    if network is None:
        return {}
    places, _, scale, own_loads = network._origin
    sheets: dict[str, list[str]] = {}
    for place in places:
        file, _, sheet = place.partition(", sheet ")
        sheets.setdefault(file, []).extend(filter(None, [sheet]))
    parts = [
        file + (f" ({'sheets' if len(own) > 1 else 'sheet'} {_some(own)})" if own else "")
        for file, own in sheets.items()
    ]
    changes = ["with other loads"] * own_loads + [f"with loads times {scale:g}"] * (scale != 1)
    return {"Data": ", ".join([_some(parts), *changes])} if parts else {}


def _some(names: list[str]) -> str:
    rest = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
    return ", ".join(names[:_MOST_NAMED]) + rest


def tables(network: Network) -> dict[str, pd.DataFrame]:
    """A table for each kind of part, without the columns that none of them uses."""
    links, demands = _table("link", network.links), _table("demand", network.demands)
    if "modules" in links:
        links["modules"] = [
            ", ".join(f"{module.size} for {module.cost:.10g}" for module in link.modules)
            for link in network.links
        ]
    demands["routes"] = [
        " | ".join(", ".join(route) for route in routes) for routes in network.routes.values()
    ]
    if len(network.classes) == 1:
        demands = demands.drop(columns="class", errors="ignore")
    found = {
        "Input links": links,
        "Input demands": demands,
        "Input classes": _table("class", network.classes),
        "Input limits": _table("limit", network.limits),
        "Input queues": _table("queue", network.data.queues),
    }
    return {title: table for title, table in found.items() if table.size}


def _table(kind: str, items: Sequence[Any]) -> pd.DataFrame:
    columns = {}
    for name, own in items[0].__dataclass_fields__.items() if items else ():
        cells = [getattr(item, name) for item in items]
        if name != "name" and any(cell != own.default for cell in cells):
            columns[parts.key_of(name)] = list(map(_cell, cells))
    return pd.DataFrame(columns, pd.Index([item.name for item in items], name=kind))


def _cell(content: Any) -> Any:
    if isinstance(content, Source):
        content = parts.as_plain(content)
    if isinstance(content, Mapping):
        return ", ".join(f"{key}: {item}" for key, item in content.items())
    if isinstance(content, Iterable) and not isinstance(content, str):
        return ", ".join(map(str, content))
    return content

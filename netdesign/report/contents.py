"""What a report holds, gathered from the fields of any result."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from netdesign.network.network import Network
from netdesign.report import text
from netdesign.report.layer import Layer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netdesign.report.result import Result

Plot = Callable[[], "Figure"]

_METHODS = {
    "exact": "Blocking is computed from the network's product-form distribution, with no "
    "approximation.",
    "reduced-load": "Blocking is approximated by the reduced-load fixed point, which takes links "
    "to block independently. Simulation is the check on it.",
    "most-congested-link": "Blocking is approximated by the fixed point of Liu and Baras, which "
    "judges each route by its most congested link. It tends to overstate blocking.",
    "asymptotic": "Blocking is approximated by its limit for very large links, in which only an "
    "overloaded link blocks.",
    "simulation": "Blocking is measured by simulating each call. A half-width is that of a 95% "
    "confidence interval, from independent replications.",
    "standard-clock": "Every policy is simulated on one stream of events, so the differences "
    "between policies are known far better than their values. Intervals are 95%, from batches.",
    "erlang-b": "Erlang's B formula is exact for one link whose calls arrive at random, take one "
    "unit each, and are lost when it is full.",
    "kolmogorov": "Every smallest loop of states is tested by Kolmogorov's criterion. A rule that "
    "passes makes blocking depend on holding times only through their means.",
}


def later(function: str, *arguments: Any, module: str = "plots", **options: Any) -> Plot:
    """A function of `module`, to be called if the figure is wanted: Matplotlib is slow to load."""
    path = f"netdesign.report.{module}"
    return lambda: getattr(import_module(path), function)(*arguments, **options)


class Choices(NamedTuple):
    """Designs to pick from: a row for each in `objectives`, and in `designs` (whole numbers).

    On the page, `objectives` takes the place of the table "Points", and the plot "front" is shown
    only where scripts are off.
    """

    objectives: pd.DataFrame
    designs: pd.DataFrame
    part: str  # what a column of `designs` is, such as "link"
    setting: str  # what its numbers are, such as "capacity"
    first: int  # the position of the one shown at first


@dataclass
class Contents:
    """A report, before it is laid out as a page or a workbook.

    `summary`, and each of `sections` by its heading, is text made with `text.paragraphs`. `tables`
    are by title, and `plots` and `maps` by kind. `details` has every single-valued field.
    """

    title: str
    summary: str
    network: Network | None
    tables: dict[str, pd.DataFrame]
    details: dict[str, Any]
    sections: dict[str, str] = field(default_factory=dict)
    plots: dict[str, Plot] = field(default_factory=dict)
    maps: dict[str, Layer] = field(default_factory=dict)
    map_first: bool = False  # whether a map is the main plot, where links have ends
    choices: Choices | None = None
    about_inputs: str | None = None

    @property
    def heading(self) -> str:
        name = self.network and self.network.name
        return f"{name}: {self.title[0].lower()}{self.title[1:]}" if name else self.title

    @property
    def layers(self) -> dict[str, Layer]:
        """The result's own maps, then those that any network has."""
        if self.network is None or not self.network.demands:
            return self.maps
        arrays, links = self.network.arrays, list(self.network.link_names)
        offered = (arrays.route_number == 0) * arrays.load[arrays.route_demand]
        label = "Load offered on first routes (units)"
        return self.maps | {"load": Layer(label, pd.Series(arrays.units_on_links(offered), links))}

    def every_plot(self) -> dict[str, Plot]:
        """The plots and the maps, by kind. The main one is first."""
        from netdesign.report import maps

        if self.network is None:
            return self.plots
        drawn = {k: partial(maps.draw, self.network, layer) for k, layer in self.layers.items()}
        return drawn | self.plots if self.map_first and self.network.nodes else self.plots | drawn


def gather(result: "Result") -> Contents:
    """The summary, the tables and the figures of a result, and its network if a field has one."""
    own = [getattr(result, f.name) for f in fields(result)]
    main = result.table
    tables = {_title_of(main): main} if len(main) else {}
    details = {}
    for name, content in _fields(result):
        if isinstance(content, pd.DataFrame | pd.Series):
            if len(content) and not any(_holds(table, content) for table in tables.values()):
                frame = content.to_frame(name) if content.ndim == 1 else content
                title = _sentence(name)
                tables[f"{title}, in full" if title in tables else title] = frame
        elif content is not None and not isinstance(content, Network):
            details[name] = content
    method = _METHODS.get(str(details.get("method")))
    return Contents(
        title=_sentence(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", type(result).__name__).lower()),
        summary=str(result),
        network=next((content for content in own if isinstance(content, Network)), None),
        tables=tables,
        details=details,
        sections={"Method": method} if method else {},
    )


def _fields(holder: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The public fields by name, and those of the results and records among them."""
    for own in fields(holder):
        if not own.repr:
            continue
        name, content = prefix + own.name, getattr(holder, own.name)
        if is_dataclass(content) and not isinstance(content, Network):
            yield from _fields(content, f"{name}, ")
        elif isinstance(content, Mapping):
            yield from ((f"{name}: {key}", item) for key, item in content.items())
        elif isinstance(content, np.ndarray) and content.ndim in (1, 2):
            yield name, (pd.Series if content.ndim == 1 else pd.DataFrame)(content)
        else:
            yield name, content


def _holds(table: pd.DataFrame, part: pd.DataFrame | pd.Series) -> bool:
    """Whether `table` already shows `part`."""
    if isinstance(part, pd.Series):
        return any(part.equals(column) for _, column in table.items())
    return bool(part.columns.isin(table.columns).all()) and table[part.columns].equals(part)


def _title_of(table: pd.DataFrame) -> str:
    return _sentence(text.plural(str(table.index.name or "result")))


def _sentence(name: str) -> str:
    spaced = text.words(name)
    return spaced[0].upper() + spaced[1:]

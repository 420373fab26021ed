"""What a report holds, gathered from the fields of any result."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from netdesign.deferred import pd
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.results.charts import Chart, Kind, Layer

if TYPE_CHECKING:
    from netdesign.results.base import Result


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


class CaseMaps(NamedTuple):
    """Cases to pick from on the map. Each list has an item for each, and each layer a row."""

    names: list[str]
    binds: list[bool]
    about: list[str]  # a sentence
    down: list[list[str]]  # the links that have failed
    layers: dict[str, pd.DataFrame]  # by label: a probability for each link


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
    plots: dict[str, Chart] = field(default_factory=dict)
    maps: dict[str, Layer] = field(default_factory=dict)
    map_first: bool = False  # whether a map is the main plot, where links have ends
    choices: Choices | None = None
    cases: CaseMaps | None = None
    about_inputs: str | None = None
    question: str | None = None  # what was asked; the report opens with it and its answer
    answer: str | None = None
    part_of_answer: str | None = None  # the title of a table that a page shows with the answer

    @property
    def heading(self) -> str:
        name = self.network and self.network.name
        lowered = self.title if self.title[:2].isupper() else self.title[0].lower() + self.title[1:]
        return f"{name}: {lowered}" if name else self.title

    @property
    def layers(self) -> dict[str, Layer]:
        """The result's own maps, then those that any network has."""
        if self.network is None or not self.network.demands:
            return self.maps
        arrays, links = self.network.arrays, list(self.network.link_names)
        offered = (arrays.route_number == 0) * arrays.load[arrays.route_demand]
        label = "Load offered on first routes (units)"
        return self.maps | {"load": Layer(label, pd.Series(arrays.units_on_links(offered), links))}

    def every_plot(self) -> dict[str, Chart]:
        """The plots and the maps, by kind. The main one is first."""
        if self.network is None:
            return self.plots
        drawn = {k: Chart(Kind.MAP, self.network, layer) for k, layer in self.layers.items()}
        return drawn | self.plots if self.map_first and self.network.nodes else self.plots | drawn


def gather(result: Result) -> Contents:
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
    method = result._about_method()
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

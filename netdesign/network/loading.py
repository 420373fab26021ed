"""`load` and `load_traffic`: from a file or a named source to a `Network`, or to periods."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from netdesign import values
from netdesign.argument_types import Periods, Table
from netdesign.errors import ModelError, suggestion
from netdesign.formats import detection, examples
from netdesign.formats.common.draft import Draft
from netdesign.formats.common.reading import Reading, counted
from netdesign.formats.topologies import topohub
from netdesign.network.inputs import cautions, options, periods, sources
from netdesign.network.inputs.origin import Origin
from netdesign.network.inputs.periods import Traffic
from netdesign.network.network import Network, build, build_noted, topology_of, with_routes_of
from netdesign.network.targets import with_targets_of


def load(
    source: str | os.PathLike[str],
    *,
    traffic: Periods | None = None,
    scale: float = 1.0,
    capacity_unit: float | None = None,
    directed: bool | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | Sequence[str] | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
) -> Network:
    """Load a network from a file, or by a name such as `sndlib:polska`.

    What had to be assumed or dropped is in the network's `notes`, and is logged once as a warning
    by the `netdesign` logger.

    Parameters
    ----------
    source : str or path
        A model (YAML or JSON), a design saved as JSON, an SNDlib, GML, GraphML, node-link JSON or
        Net2Plan file, or tables as text, xlsx or xls. Or a name: `sndlib:NAME`, `topozoo:NAME`,
        `gabriel:NODES` or `example:NAME`.
    traffic : path, table or Traffic, optional
        Demands that replace the source's own. Of several periods, here or in the source, the
        busiest is taken; `load_traffic` gives them all.
    scale : float
        Multiplies every load.
    capacity_unit : float, optional
        How much of an imported file's capacity makes one unit.
    directed : bool, optional
        Whether an imported file's links are one-way.
    columns : mapping, optional
        The header or the number, from 1, of the column that holds a key, like
        `{"capacity": "Trunks"}`. A key may be aimed at one file, sheet or kind of table, like
        `{"may.csv:load": 3}`.
    sheet : str or list of str, optional
        Which of a workbook's sheets to read, where it has several of one kind.
    layer : str, optional
        Which of Net2Plan's layers to read.
    decimal : {".", ","}, optional
        The decimal mark, for numbers like 1,234.
    encoding : str, optional
        The code page of text files, like "cp1250".
    date_order, time_unit, duration_unit : str, optional
        For `traffic` that is call records, as for `measure_traffic`.

    Returns
    -------
    Network
        The links and demands, with their routes.

    Raises
    ------
    ModelError
        If the file cannot be read as it is. The message names the line, and the fix.
    TooLargeError
        If it is past a size limit.

    Examples
    --------
    >>> import netdesign as nd
    >>> len(nd.load("sndlib:polska", scale=0.1).links)
    18
    """
    reading = options.reading_with(
        capacity_unit=capacity_unit,
        directed=directed,
        columns=columns,
        sheet=sheet,
        layer=layer,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        time_unit=time_unit,
        duration_unit=duration_unit,
    )
    found = _read(source, sources.wanted_with(traffic), reading)
    if isinstance(found, Draft):
        found = sources.from_draft(found, traffic, reading)
    elif traffic is not None:
        topology, offered = _offered_to(saved := build(*found), traffic, source, reading)
        found = topology.with_busiest(offered, reading)
        return _scaled(with_routes_of(saved, build_noted(found, reading)), scale)
    return _scaled(build_noted(found, reading), scale)


def load_traffic(
    source: Table | Sequence[Table] | Mapping[str, Table],
    *,
    scale: float = 1.0,
    capacity_unit: float | None = None,
    columns: Mapping[str, str | int] | None = None,
    sheet: str | Sequence[str] | None = None,
    layer: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    date_order: str | None = None,
    time_unit: str | None = None,
    duration_unit: str | None = None,
) -> dict[str, Traffic]:
    """Load the traffic of each period, such as the hours of a day.

    What had to be assumed or dropped is logged as a warning by the `netdesign` logger. A demand
    that a period does not list is absent from it, and a period without demands is dropped.

    Parameters
    ----------
    source : path, DataFrame, or a list or mapping of those
        A table with a column that names the period, a table with a column of loads for each
        period, a workbook with a sheet for each, or a folder with a file for each. Call records
        give a period for each hour of the day, with the loads of `measure_traffic`.
    scale : float
        Multiplies every load.
    sheet : str or list of str, optional
        The sheets to read. By default, all that hold traffic.
    columns : mapping, optional
        As for `load`. `{"period": "Shift"}` names the column of periods.
    capacity_unit, layer, decimal, encoding : optional
        As for `load`.
    date_order, time_unit, duration_unit : str, optional
        For call records, as for `measure_traffic`.

    Returns
    -------
    dict of Traffic
        By the period's name, in the order of the source, for `traffic=` of `sweep` and of
        `design_capacity`. A source with one period gives one item.

    Raises
    ------
    ModelError
        If the file cannot be read as it is. The message names the line, and the fix.
    TooLargeError
        If it is past a size limit.

    Examples
    --------
    >>> import netdesign as nd
    >>> import pandas as pd
    >>> table = pd.DataFrame({"from": ["A"], "to": ["B"], "day": [12.0], "evening": [7.0]})
    >>> {name: traffic.total for name, traffic in nd.load_traffic(table).items()}
    {'day': 12.0, 'evening': 7.0}
    """
    factor = values.argument("scale", scale, values.amount)
    reading = options.reading_with(
        capacity_unit=capacity_unit,
        columns=columns,
        sheet=sheet,
        layer=layer,
        decimal=decimal,
        encoding=encoding,
        date_order=date_order,
        time_unit=time_unit,
        duration_unit=duration_unit,
        by_period=True,
    )
    found = periods.read(source, reading)
    found = {name: periods.handed_over(own, factor, reading) for name, own in found.items()}
    options.finish(reading)
    return found


def load_periods(
    source: str | os.PathLike[str], *, traffic: Any = None, scale: float = 1.0, **reading_as: Any
) -> dict[str, Network]:
    """As `load`, but with a network for every period in place of the busiest one's.

    This is for commands that can use all periods. Each file is read once, its notes are said
    once, and there is no note about the busiest period.

    Parameters
    ----------
    source, scale, **reading_as
        As for `load`. `sheet` may list several sheets; by default all that hold traffic are read.
    traffic : path or list of paths, optional
        Files or folders whose periods replace those of `source`. Demands of a model file that
        remain keep their targets. None or an empty list leaves `source` its own.

    Returns
    -------
    dict of Network
        By the period's name, in the order of the files. They share their links, and serve as
        `traffic=` of `sweep`. There is one item if there are not several periods, so a command
        passes `traffic=` only if there are more.
    """
    reading = options.reading_with(**reading_as)
    traffic = None if isinstance(traffic, list | tuple) and not traffic else traffic
    found, saved = _read(source, sources.wanted_with(traffic), reading), None
    if isinstance(found, Draft):
        topology, offered = sources.split_draft(found, traffic, reading)
    elif traffic is None:
        return {periods.name_of(source): _scaled(build_noted(found, reading), scale)}
    else:
        topology, offered = _offered_to(saved := build(*found), traffic, source, reading)
    networks = {}
    for name, period in offered.items():
        network = build(*(model := topology.with_traffic(period, reading)))
        cautions.note_idle_parts(network._model, model, reading)
        if saved is not None:
            network = with_routes_of(saved, with_targets_of(saved, network))
        networks[name or periods.name_of(source)] = network
    facts: dict[str, Any] = {
        "notes": options.finish(reading),
        "_origin": Origin().with_reading(reading),
    }
    return {name: _scaled(replace(own, **facts), scale) for name, own in networks.items()}


def _scaled(network: Network, scale: float) -> Network:
    return network if scale == 1 else network.with_scale(scale)


def _offered_to(
    saved: Network, traffic: Any, source: object, reading: Reading
) -> tuple[sources.Topology, dict[str, Traffic]]:
    """The topology of a model file, and the periods to which its demands give way."""
    topology = topology_of(saved)
    offered = topology.read_traffic(traffic, reading)
    if saved.demands and not all(map(periods.names_demands, offered.values())):
        replaced = counted(len(saved.demands), "demand")
        reading.note(source, f"the traffic given replaces its own {replaced}.")
    return topology, offered


def _read(source: object, wanted: str, reading: Reading) -> Draft | sources.Source:
    if not isinstance(source, str | os.PathLike):
        raise ModelError(
            f"load takes a path or a name such as sndlib:polska, not a {type(source).__name__}. "
            "Use Network.from_dict, from_networkx, from_tables or from_matrix."
        )
    text = os.fspath(source)
    scheme, colon, name = text.partition(":")
    if colon and scheme in topohub.COLLECTIONS:
        reading.took_from(text)
        return sources.Source(topohub.read(scheme, name, reading), lambda place: text)
    if colon and scheme == "example":
        text = str(examples.path_of(name))
    elif colon and len(scheme) > 1 and scheme.isalnum() and not os.path.exists(text):
        known = suggestion(scheme, [*topohub.COLLECTIONS, "example"])
        raise ModelError(f'"{text}" is neither a file nor from a known source. {known}')
    found = detection.read(Path(text), reading, wanted)
    if isinstance(found, Draft):
        return found
    reading.took_from(os.fspath(source))
    return sources.Source(found.data, found.locate)

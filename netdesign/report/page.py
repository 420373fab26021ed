"""The HTML report: one file that needs no network."""

import base64
import zlib
from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from netdesign.report import figures, geometry, inputs, maps, pictures, plots
from netdesign.results import text
from netdesign.results.charts import Layer
from netdesign.results.contents import CaseMaps, Choices, Contents

MOST_CELLS = 10**6  # in a table, past which a browser is slow to open the page
_ROWS = 15  # shown at a time
_TILES = 4
_COUNTS = ("Sweep",)  # facts that start with a number which is no finding


def html(contents: Contents) -> str:
    """The page. Without its script it still shows the answer, the plots and each table's top."""
    network, choices = contents.network, contents.choices
    cautions, tiles, answer = _headline(contents.summary)
    # A front's designs are shown one at a time, so its table needs only the objectives.
    tables = contents.tables | ({"Points": choices.objectives} if choices else {})
    results = {title: _table(table) for title, table in tables.items() if len(table)}
    # The script finds a table's data by its place on the page.
    first = {t: results.pop(t) for t in list(results) if t == contents.part_of_answer}
    given = {title: _table(t) for title, t in (inputs.tables(network) if network else {}).items()}
    sheet = geometry.of(network) if network and network.nodes else None
    layers = list(contents.layers.values()) if sheet else []
    data = {
        "rows": _ROWS,
        "tables": [
            table["data"] for table in (*first.values(), *results.values(), *given.values())
        ],
        "map": sheet
        and {
            "links": sheet.links,
            "layers": [_layer(layer, sheet) for layer in layers],
            "thickest": sheet.thickest,
            "ramp": maps.RAMP,
            "nothing": maps.NOTHING,
            "cases": contents.cases and _cases(contents.cases, sheet),
        },
        "front": choices and _front(choices),
    }
    images = {kind: _image(figures.draw(chart)) for kind, chart in contents.plots.items()}
    still_front = images.pop("front", None) if choices else None
    environment = Environment(
        loader=PackageLoader("netdesign.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda shown: "" if shown is None else shown,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {"blocks": text.blocks_of, "points": _points, "words": text.words}
    environment.tests["aligned"] = lambda block: "  " in block
    return environment.get_template("page.html").render(
        contents=contents,
        origin=inputs.origin(network),
        cautions=cautions,
        tiles=tiles,
        warnings=("Warning", *text.CAUTIONS),
        answer=answer,
        first=first,
        results=results,
        given=given,
        facts=network and inputs.facts(network),
        details={text.words(name): _cell(name, v) for name, v in contents.details.items()},
        plots=images,
        still_front=still_front,
        sheet=sheet,
        geometry=geometry,
        data=data,
        version=version("netdesign"),
    )


def _headline(
    summary: str,
) -> tuple[list[text.Block], list[tuple[str, str, str]], list[text.Block]]:
    """Any cautions; the first facts that start with a number, to be shown large; and the rest."""
    blocks = [dict(b) if isinstance(b, dict) else b for b in text.blocks_of(summary)]
    cautions: list[text.Block] = [
        block for block in blocks if isinstance(block, dict) and block.keys() <= {*text.CAUTIONS}
    ]
    blocks = [block for block in blocks if block not in cautions]
    first = next((block for block in blocks if isinstance(block, dict)), {})
    numbers = [
        (label, found)
        for label, fact in first.items()
        if label not in _COUNTS and (found := text.FIGURE.fullmatch(fact))
    ]
    for label, _ in numbers[:_TILES]:
        del first[label]
    tiles = [(label, found[1], found[2] or "") for label, found in numbers[:_TILES]]
    return cautions, tiles, [block for block in blocks if block]


def _image(figure: Any) -> str:
    return base64.b64encode(pictures.encode(figure, ".svg")).decode()


def _points(points: np.ndarray) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in np.reshape(points, (-1, 2)))


def _cell(name: object, content: Any) -> str:
    if isinstance(content, bool | np.bool_):
        return "yes" if content else "no"
    if isinstance(content, list | tuple):
        return ", ".join(_cell(name, item) for item in content)
    return "-" if content is None or content is pd.NA else text.value(name, content)


def _numbers(column: pd.Series) -> list[Any]:
    """For JSON: no more digits than a page can show or sort by, and infinity as a word."""
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.tolist()
    return [
        float(f"{n:.12g}") if np.isfinite(n) else None if np.isnan(n) else str(n)
        for n in column.to_numpy(float, na_value=np.nan)
    ]


def _column(name: str, cells: pd.Series) -> dict[str, Any]:
    cells = cells.infer_objects()
    if cells.dtype.kind not in "iuf":
        return {"name": name, "kind": "text", "cells": [_cell(name, cell) for cell in cells]}
    percent = text.is_probability(name) and cells.dtype.kind == "f"
    return {"name": name, "kind": "percent" if percent else "number", "cells": _numbers(cells)}


def _table(table: pd.DataFrame) -> dict[str, Any]:
    """The data for the script, the first rows as text, and a note if rows were left out."""
    note, total = None, len(table)
    if total > (most := max(MOST_CELLS // (len(table.columns) + 1), 1)):
        worst = "blocking" in table and table["blocking"].dtype.kind == "f"
        table = table.nlargest(most, "blocking") if worst else table.head(most)
        which = f"{most:,} most blocked" if worst else f"first {most:,}"
        note = f"These are the {which} of {total:,} rows. The xlsx and JSON files have them all."
    columns = [_column(name, cells) for name, cells in text.headed_columns(table)]
    columns = [c for c in columns if any(cell not in (None, "", "-") for cell in c["cells"])]
    rows = zip(*(_shown(column) for column in columns), strict=True)
    return {"data": columns, "rows": list(rows), "total": len(table), "note": note}


def _shown(column: Mapping[str, Any]) -> list[str]:
    show = text.percent if column["kind"] == "percent" else text.number
    cells = column["cells"][:_ROWS]
    return [
        "-" if cell is None else cell if isinstance(cell, str) else show(cell) for cell in cells
    ]


def _layer(layer: Layer, sheet: geometry.Geometry) -> dict[str, Any]:
    return {
        "label": layer.label,
        "kind": "percent" if layer.percent else "number",
        "cells": _numbers(layer.values.reindex(sheet.links)),
        "span": layer.span,
    }


def _cases(cases: CaseMaps, sheet: geometry.Geometry) -> dict[str, Any]:
    """If a page cannot hold them all, those that bind come first."""
    most = max(MOST_CELLS // (len(cases.layers) * len(sheet.links)), 1)
    shown = np.sort(np.argsort(~np.array(cases.binds), kind="stable")[:most]).tolist()
    position = {name: index for index, name in enumerate(sheet.links)}
    layers = []
    for label, table in cases.layers.items():
        values = table[list(sheet.links)].to_numpy(float)[shown]
        # One scale for all cases, so that they can be compared by eye.
        span = 0.0, float(values.max()) or 1.0
        rows = [[float(f"{n:.4g}") for n in row] for row in values.tolist()]
        layers.append({"label": label, "kind": "percent", "rows": rows, "span": span})
    each = [
        {
            "row": row,
            "name": cases.names[row],
            "binds": cases.binds[row],
            "about": cases.about[row],
            "down": [position[name] for name in cases.down[row] if name in position],
        }
        for row in shown
    ]
    return {"each": each, "layers": layers}


def _front(choices: Choices) -> dict[str, Any]:
    """Neighbours on a front differ little, so their differences pack into very few bytes."""
    designs, points = choices.designs.to_numpy(np.int64), choices.designs.index
    numbered = points.equals(pd.RangeIndex(len(points)))
    steps = np.diff(designs, axis=0, prepend=0).astype("<i4")
    return {
        "objectives": [
            _column(text.words(name), cells)
            | {"kind": "percent" if text.is_probability(name) else "number"}
            | {"log": plots.logarithmic(cells)}
            for name, cells in choices.objectives.items()
        ],
        "labels": None if numbered else list(map(str, points)),
        "names": list(map(str, choices.designs.columns)),
        "part": choices.part,
        "setting": choices.setting,
        "steps": base64.b64encode(zlib.compress(steps.tobytes())).decode(),
        "most": int(designs.max(initial=1)),
        "first": choices.first,
    }

"""Networks and results as HTML for a notebook: their facts, and the top of their main tables."""

from collections.abc import Mapping
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from netdesign.network.network import Network
from netdesign.report import inputs
from netdesign.results import text

if TYPE_CHECKING:
    from netdesign.results.base import Result

_ROWS, _COLUMNS = 10, 12
_LEFT = ' style="text-align: left"'


def of_result(result: "Result") -> str:
    blocks = text.blocks_of(str(result))
    parts = [
        _facts(own) if isinstance(own, dict) else f"<pre>{escape(own)}</pre>" for own in blocks
    ]
    return _cell(*parts, _table(result.table))


def of_network(network: Network) -> str:
    title = f"<p><strong>{escape(network.name or 'Network')}</strong></p>"
    shown = network._model.demands[:_ROWS]  # since listing a million routes would take a while
    top = network._as(network._with(demands=shown)._model, network._routes[:_ROWS])
    tables = inputs.tables(top)
    totals = {"Input demands": len(network.demands)}
    parts = (_table(table, totals.get(name)) for name, table in tables.items())
    return _cell(title, _facts(inputs.facts(network)), *parts)


def _cell(*parts: str) -> str:
    # These classes keep MathJax from reading a name with dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _facts(facts: Mapping[str, str]) -> str:
    rows = (
        f"<tr><th{_LEFT}>{escape(label)}</th><td{_LEFT}>{escape(fact)}</td></tr>"
        for label, fact in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


def _table(table: pd.DataFrame, rows: int | None = None) -> str:
    rows, table = rows or len(table), table.dropna(axis=1, how="all")
    if not (top := table.iloc[:_ROWS, :_COLUMNS]).size:
        return ""
    columns = text.headed_columns(top)
    head = "".join(f"<th>{escape(name)}</th>" for name, _ in columns)
    cells = [
        [f"<td>{escape(text.value(name, own))}</td>" for own in column] for name, column in columns
    ]
    body = "".join(f"<tr>{''.join(row)}</tr>" for row in zip(*cells, strict=True))
    cut = [f"{len(top)} of {rows:,} rows"] * (rows > len(top))
    cut += [f"{_COLUMNS} of {table.shape[1]:,} columns"] * (table.shape[1] > _COLUMNS)
    note = f"<p>The first {' and '.join(cut)}.</p>" if cut else ""
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{note}"

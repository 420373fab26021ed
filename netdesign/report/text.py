"""Summaries that fit a screen."""

import math
import textwrap
from collections.abc import Sequence
from itertools import groupby
from numbers import Integral, Real

import pandas as pd
from rich.cells import cell_len

ROWS = 8
_WIDTH = 88

Fact = tuple[str, str | None]


def percent(probability: float) -> str:
    """A probability as a percentage, or in powers of ten when it is very small."""
    if 0 < probability < 1e-6:
        return f"{probability:.2e}"
    return f"{100 * probability:.4g}%"


def number(value: float) -> str:
    """A number to about four digits, and all its whole digits when it is large."""
    if isinstance(value, Integral) or 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def is_probability(name: object) -> bool:
    """Whether a column or objective of this name reads best as a percentage."""
    return (
        str(name)
        .partition(":")[0]
        .endswith(("blocking", "utilisation", "half_width", "predicted", "simulated"))
    )


def value(name: object, content: object) -> str:
    """One cell of the column `name`."""
    if not isinstance(content, Real):
        return str(content)
    if math.isnan(content):
        return "-"
    return percent(float(content)) if is_probability(name) else number(content)  # type: ignore[arg-type]


def runs(numbers: Sequence[float]) -> str:
    """A list in short, like `1 (7 times), 0.4, 0 (22 times)`."""
    groups = [
        (shown, len(list(run))) for shown, run in groupby(f"{round(n, 3):g}" for n in numbers)
    ]
    return ", ".join(shown if times == 1 else f"{shown} ({times} times)" for shown, times in groups)


def facts(*pairs: Fact) -> str:
    """Aligned labels and values. A value of None drops its line."""
    kept = [(label, content) for label, content in pairs if content is not None]
    width = max(len(label) for label, _ in kept)
    lines = (
        textwrap.fill(
            f"{label:<{width}}  {content}",
            _WIDTH,
            subsequent_indent=" " * (width + 2),
            break_on_hyphens=False,
        )
        for label, content in kept
    )
    return "\n".join(lines)


def table(frame: pd.DataFrame) -> str:
    """A whole table, with its index on the left."""
    columns = [[str(frame.index.name or ""), *map(str, frame.index)]]
    columns += [
        [str(name), *(value(name, cell) for cell in cells)] for name, cells in frame.items()
    ]
    for position, column in enumerate(columns):
        width = max(map(cell_len, column))
        for row, cell in enumerate(column):
            space = " " * (width - cell_len(cell))
            column[row] = space + cell if position else cell + space
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


def top(frame: pd.DataFrame, by: str, adjective: str) -> str:
    """A short table whole; of a long one, the rows that are largest in column `by`."""
    if len(frame) <= ROWS + 2:
        return table(frame)
    largest = frame.sort_values(by, key=abs, ascending=False, kind="stable").head(ROWS)
    return f"{table(largest)}\n(the {ROWS} {adjective} of {len(frame):,} {frame.index.name}s)"


def paragraphs(*blocks: str | None) -> str:
    return "\n\n".join(block for block in blocks if block)

"""Summaries that fit a screen."""

from __future__ import annotations

import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from itertools import groupby, takewhile
from numbers import Integral, Real

from rich.cells import cell_len, chop_cells

from netdesign.deferred import pd

ROWS = 8
CAUTIONS = ("NOT VERIFIED", "CUT OFF")  # the labels of facts that come before all else
_WIDTH = 80
_NARROWEST = 20  # that names are cut to before columns are left out
_FACT_LINES = 4
_OF_VERIFICATION = ("predicted", "simulated", "corrected_target")
_PROBABILITIES = (
    "blocking",
    "utilisation",
    "half_width",
    "target_used",
    "gap",
    "lost_share",
    *_OF_VERIFICATION,
)
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")

# A fact that starts with a number: that number, and the rest.
FIGURE = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]\d+)?%?)(?: (.*))?", re.DOTALL)

Fact = tuple[str, str | None]
Block = str | dict[str, str]


class Summary(str):
    """Text that remembers its facts and prose, uncut, so that a report can lay them out afresh.

    It forgets its tables, of which a report has the whole.
    """

    blocks: tuple[Block, ...] = ()


def _remembering(shown: str, *blocks: Block) -> Summary:
    summary = Summary(shown)
    summary.blocks = blocks
    return summary


def blocks_of(summary: str) -> tuple[Block, ...]:
    """The mappings of facts, and the paragraphs, that a summary was made of."""
    return summary.blocks if isinstance(summary, Summary) else tuple(summary.split("\n\n"))


def printable(name: object) -> str:
    """A name with its control characters spelt out, since they would move a cursor."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(name))


def short(name: object, width: int = 40) -> str:
    """A name in at most `width` columns, cut in the middle because names differ at either end."""
    whole = printable(name)
    if cell_len(whole) <= width:
        return whole
    head = chop_cells(whole[:width], (width - 2) // 2)[0]
    tail = chop_cells(whole[::-1][:width], width - 3 - cell_len(head))[0][::-1]
    return f"{head}...{tail}"


def shortened(names: Iterable[object], width: int = 40) -> list[str]:
    """`short` names. Those that would come out alike show the part where they differ."""
    whole = [printable(name) for name in names]
    cut = [short(name, width) for name in whole]
    alike = defaultdict(list)
    for position, name in enumerate(cut):
        alike[name].append(position)
    for group in alike.values():
        if len(distinct := list({whole[position] for position in group})) > 1:
            letters = zip(min(distinct), max(distinct), strict=False)
            shared = sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], letters))
            start = max(shared - 3, 0)
            for position in group:
                cut[position] = short("..." + whole[position][start:], width)
    return cut


def percent(probability: float) -> str:
    """A probability as a percentage, in powers of ten when it is very small."""
    if 0 < probability < 1e-6:
        return f"{100 * probability:.2e}%"
    return f"{100 * probability:.4g}%"


def gap(fraction: float) -> str:
    """A proven gap as a percentage. It is rounded up, so that it claims no more than is proven."""
    digits = Context(prec=3, rounding=ROUND_CEILING).create_decimal(f"{100 * fraction:.10g}")
    return f"{float(digits):.3g}%"


def rounded_down(bound: float) -> float:
    """A lower bound cut to the digits that `value` shows, so that it is still a bound."""
    if bound >= 1000:
        return float(math.floor(bound))
    return float(Context(3 if bound < 1e-6 else 4, ROUND_FLOOR).create_decimal(f"{bound:.12g}"))


def interval(probability: float, half_width: float | None) -> str:
    """A probability, with its half-width if it has one."""
    return percent(probability) + (
        "" if half_width is None else f" +/- {percent(float(f'{half_width:.2g}'))}"
    )


def number(value: float) -> str:
    """A number to about four digits, and all its whole digits when it is large."""
    if isinstance(value, Integral) or 1000 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.4g}"


def money(amount: float, currency: str | None) -> str:
    return f"{number(amount)} {currency}" if currency else number(amount)


def is_probability(name: object) -> bool:
    """Whether a column or objective of this name reads best as a percentage."""
    return str(name).partition(":")[0].endswith(_PROBABILITIES)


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


def plural(noun: str) -> str:
    return re.sub(r"(?<![aeiou])y$", "ie", noun) + ("es" if noun.endswith("s") else "s")


def count(how_many: int, noun: str) -> str:
    """`1 link` or `1,200 links`."""
    return f"{how_many:,} {noun if how_many == 1 else plural(noun)}"


def words(name: object) -> str:
    """A field's or an objective's name as words. After a colon it is the user's, and is kept."""
    own, colon, users = str(name).partition(":")
    return own.replace("_", " ") + colon + users


def facts(*pairs: Fact) -> str:
    """Aligned labels and values. A value of None drops its line."""
    kept = [(label, str(content)) for label, content in pairs if content is not None]
    width = max(len(label) for label, _ in kept)
    lines = (
        textwrap.fill(
            f"{label:<{width}}  {printable(content)}",
            _WIDTH,
            subsequent_indent=" " * (width + 2),
            break_on_hyphens=False,
            max_lines=None if label in ("Warning", *CAUTIONS) else _FACT_LINES,
            placeholder=" ...",
        )
        for label, content in kept
    )
    return _remembering("\n".join(lines), dict(kept))


def _widths(columns: list[list[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in columns]


def _across(widths: Sequence[int]) -> int:
    return sum(widths) + 2 * (len(widths) - 1)


def table(frame: pd.DataFrame, note: str | None = None) -> str:
    """Every row of a table, with its index on the left and a `note` in brackets below.

    To fit the screen, long text is cut, and then the columns in the middle are left out.
    """
    columns = [[str(frame.index.name or ""), *map(printable, frame.index)]]
    columns += [
        [printable(name), *(printable(value(name, cell)) for cell in cells)]
        for name, cells in frame.items()
    ]
    widths, notes = _widths(columns), [note]
    while _across([min(width, _NARROWEST) for width in widths]) > _WIDTH:
        del columns[middle := len(columns) // 2], widths[middle]
    if len(columns) <= len(frame.columns):
        notes.append(f"{len(columns) - 1} of {len(frame.columns):,} columns")
    most = next(
        most for most in range(_WIDTH, 0, -1) if _across([min(w, most) for w in widths]) <= _WIDTH
    )
    headings = shortened((column[0] for column in columns), most)
    columns = [[h, *shortened(c[1:], most)] for h, c in zip(headings, columns, strict=True)]
    for position, (column, width) in enumerate(zip(columns, _widths(columns), strict=True)):
        for row, cell in enumerate(column):
            space = " " * (width - cell_len(cell))
            column[row] = space + cell if position else cell + space
    lines = ["  ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return _remembering("\n".join([*lines, *(f"({note})" for note in notes if note)]))


def top(frame: pd.DataFrame, by: str, adjective: str, rows: int = ROWS) -> str:
    """A short table whole; of a long one, the `rows` that are largest in column `by`."""
    if len(frame) <= rows + 2:
        return table(frame)
    largest = frame.sort_values(by, key=abs, ascending=False, kind="stable").head(rows)
    return table(
        largest, f"the {rows} {adjective} of {count(len(frame), frame.index.name or 'row')}"
    )


def paragraphs(*blocks: str | None) -> str:
    kept = [block for block in blocks if block]
    return _remembering("\n\n".join(kept), *(part for block in kept for part in blocks_of(block)))


def headed_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """A table's index and then its columns, each with its heading."""
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    index = [(str(level.name or ""), pd.Series(level)) for level in levels]
    return index + [(str(name), cells) for name, cells in frame.items()]

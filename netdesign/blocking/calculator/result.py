"""What the calculator answers: one link, or a table of them."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from netdesign.deferred import pd
from netdesign.results import text
from netdesign.results.base import Result, copy_of

if TYPE_CHECKING:
    from netdesign.results.contents import Contents

ERLANG_B, EXTENDED, ENGSET, PASCAL = "erlang-b", "extended-erlang-b", "engset", "pascal"
_TITLES = {ERLANG_B: "Erlang B", EXTENDED: "Extended Erlang B", ENGSET: "Engset", PASCAL: "Pascal"}
_CALLS = {
    ERLANG_B: "arrive at random",
    EXTENDED: "arrive at random",
    ENGSET: "come from idle sources",
    PASCAL: "come in bursts",
}


def _about(method: str, retry: float) -> str:
    refused = "may be tried again much later" if retry else "are lost"
    return (
        f"The {_TITLES[method]} formula is exact for one link whose calls {_CALLS[method]}, take "
        f"one unit each, and {refused} when it is full."
    )


def _callers(result: ErlangLink | ErlangTable) -> list[text.Fact]:
    return [
        ("Retry", text.percent(result.retry) if result.retry else None),
        ("Sources", f"{result.sources:,}" if result.sources else None),
        ("Peakedness", f"{result.peakedness:g}" if result.peakedness > 1 else None),
        ("Method", None if result.method == ERLANG_B else _TITLES[result.method]),
    ]


class ErlangLink(Result):
    """One link's load, capacity and blocking.

    Attributes
    ----------
    load, capacity : float
        The fresh traffic in erlangs, and the units.
    blocking : float
        The share of attempts that are refused.
    solved_for, method : str
        Which of those three was found, and by what formula.
    target : float or None
        The blocking that was asked for. A whole capacity may give less.
    carried : float
        The mean number of calls in progress.
    lost : float
        The share of fresh calls that never get through.
    retry, sources, peakedness
        As given to `solve_erlang_b`.

    Examples
    --------
    >>> import netdesign as nd
    >>> round(nd.solve_erlang_b(load=1, capacity=2).blocking, 9)
    0.2
    """

    load: float
    capacity: float
    blocking: float
    solved_for: str
    target: float | None
    method: str = ERLANG_B
    carried: float | None = None
    lost: float | None = None
    retry: float = 0.0
    sources: int | None = None
    peakedness: float = 1.0

    @property
    def table(self) -> pd.DataFrame:
        """The three numbers; and with redials the share that is lost."""
        names = ("load", "capacity", "blocking", *("lost",) * bool(self.retry))
        numbers = {name: getattr(self, name) for name in names}
        return pd.Series(numbers, name="value").rename_axis("quantity").to_frame()

    def _about_method(self) -> str:
        return _about(self.method, self.retry)

    def _contents(self) -> Contents:
        return replace(super()._contents(), title=f"{_TITLES[self.method]} for one link")

    def __str__(self) -> str:
        target = "" if self.target is None else f" (target {text.percent(self.target)})"
        lines = {
            "load": f"{self.load:,.7g} erlangs",
            "capacity": f"{self.capacity:,.10g} units",
            "blocking": text.percent(self.blocking) + target,
        }
        answer_first = sorted(lines, key=lambda name: name != self.solved_for)
        lost = f"{text.percent(self.lost or 0)} of fresh calls never get through"
        return text.facts(
            *((name.capitalize(), lines[name]) for name in answer_first),
            ("Lost", lost if self.retry else None),
            *_callers(self),
        )


class ErlangTable(Result):
    """Several questions about one link.

    Attributes
    ----------
    links : DataFrame
        A row for each, with an `ErlangLink`'s load, capacity, blocking and carried, and where they
        apply its target_blocking and lost.
    solved_for, method, retry, sources, peakedness
        As in an `ErlangLink`.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.solve_erlang_b(load=10, blocking=["1%", "5%"]).links["capacity"].tolist()
    [18, 15]
    """

    links: pd.DataFrame
    solved_for: str
    method: str
    retry: float
    sources: int | None
    peakedness: float

    table = copy_of("links", "A row for each combination of what was given.")

    def _about_method(self) -> str:
        return _about(self.method, self.retry)

    def _contents(self) -> Contents:
        return replace(super()._contents(), title=f"{_TITLES[self.method]} table")

    def __str__(self) -> str:
        rows = self.links.assign(load=[f"{own:,.7g}" for own in self.links["load"]])
        rows = rows.rename(columns={"lost": "lost_share"})
        callers = None if self.method == ERLANG_B else text.facts(*_callers(self))
        return text.paragraphs(callers, text.table(rows.set_index("load")))

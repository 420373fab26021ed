"""The kinds of option that commands share, and how a command shows its result."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import netdesign as nd
from netdesign.blocking.methods import EVALUATORS, FORMULAS, SIMULATION
from netdesign.cli.plot_kinds import PLOT_KINDS
from netdesign.errors import note, require_choice
from netdesign.formats.common.files import check_destination

if TYPE_CHECKING:
    from netdesign.results.base import Result

_SHORTENED = re.compile(r"^\(.* of [\d,]+ \w+\)$", re.MULTILINE)  # the line under a cut table


def option(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar)


Model = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="A model, SNDlib, GML, GraphML, Net2Plan, CSV or xlsx file; or sndlib:NAME, "
        "topozoo:NAME, gabriel:NODES or example:NAME.",
    ),
]
_METHODS = f"{', '.join(FORMULAS)} or {SIMULATION.name}."
Method = Annotated[str, option(_METHODS, "NAME")]
Evaluator = Annotated[str, option(f"{', '.join(EVALUATORS[:-1])} or {EVALUATORS[-1]}.", "NAME")]
DesignMethod = Annotated[
    str | None,
    option(f"{_METHODS} By default, targets under adaptive routing are met by simulation.", "NAME"),
]
Precision = Annotated[
    str | None, option("Of a method that samples: the half-width as a part of the blocking.", "P")
]
MaxBlocking = Annotated[
    str | None,
    typer.Option(
        help="The target of each demand without its own, like 0.01 or 1%. Or by demand, class or "
        "pattern, like 'new*=5%,handover*=0.5%'.",
        metavar="P",
    ),
]
TimeLimit = Annotated[float | None, option("Stop with the best so far after these seconds.")]
Seed = Annotated[int, option("The same seed gives the same result.")]
MaxUnits = Annotated[int | None, option("The most units that a class may reserve.")]
Compromise = Annotated[
    list[str] | None,
    option("Good and bad values, like blocking:voice=1%:5%. May be repeated.", "NAME=GOOD:BAD"),
]
Holding = Annotated[
    list[str] | None,
    option(
        "exponential, deterministic, erlang, hyperexponential, lognormal, uniform or "
        "bounded-pareto; with :CV after it, or CLASS= before.",
        "NAME",
    ),
]
Json = Annotated[bool, option("Print the whole result as JSON.", None, "--json")]
Output = Annotated[
    list[Path] | None, option("Also write this file, by its extension. May be repeated.", "FILE")
]


def items(given: list[str]) -> list[str]:
    """The items of an option that may be repeated, and may have commas."""
    return [item.strip() for group in given for item in group.split(",")]


def pairs(flag: str, given: list[str], form: str) -> dict[str, str]:
    """From items like NAME=VALUE."""
    found: dict[str, str] = {}
    for item in items(given):
        name, equals, value = item.replace("<=", "=").rpartition("=")
        if not equals:
            raise nd.ModelError(f'{flag} takes {form}, not "{item}".')
        if found.setdefault(name := name.strip(), value) != value:
            note(f'{flag} gives "{name}" more than one value. Only the last, "{value}", is used.')
        found[name] = value
    return found


def _pictures(result: str, plot: str, outputs: list[Path]) -> list[Path]:
    """The outputs that `--plot` is about. After a colon, a kind has the name of a class."""
    require_choice("--plot", plot.partition(":")[0], PLOT_KINDS[result])
    if not (pictures := [path for path in outputs if path.suffix.lower() in (".png", ".svg")]):
        raise nd.ModelError("--plot chooses what a picture shows. Add --output plot.png (or .svg).")
    return pictures


def report(
    kind: type["Result"],
    compute: Callable[[], "Result"],
    as_json: bool,
    outputs: list[Path] | None,
    plot: str | None = None,
) -> None:
    """Check the output paths, compute, print, and write."""
    for path in outputs or ():
        check_destination(path, kind.extensions())
    pictures = [] if plot is None else _pictures(kind.__name__, plot, outputs or [])
    result: Any = compute()
    try:
        for path in outputs or ():
            if path not in pictures:
                result.save(path)
        for path in pictures:  # last, since this result may turn out to lack the plot
            require_choice("For this model, --plot", plot, result.plot_kinds())
            result.save(path, plot=plot)
    finally:
        summary = result.to_json() if as_json else str(result)
        print(summary)
    if not as_json and not outputs and _SHORTENED.search(summary):
        print("\nFor everything, add --output report.html (or .xlsx, .csv), or --json.")

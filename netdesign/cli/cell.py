"""The `netdesign cell` commands."""

from pathlib import Path
from typing import Annotated, Any

import typer

import netdesign as nd
from netdesign import cell
from netdesign.caching import keep_compiled_code
from netdesign.cli import options as o
from netdesign.cli.shared import reports
from netdesign.cli.status import ending_early, progress

app = typer.Typer()

Calls = Annotated[
    list[str], o.option("The calls of each class, like voice=500,video=4.", "CLASS=N")
]
LinkRate = Annotated[str | None, o.option("Like 155.52Mbit/s, in place of the model's.", "RATE")]
Buffer = Annotated[int | None, o.option("Cells, counting the one in service.")]
Method = Annotated[str | None, o.option("max-entropy, two-scale or exact.", "NAME")]
MaxLoss = Annotated[str | None, o.option("In place of the strictest of the classes.", "P")]
MaxDelay = Annotated[str | None, o.option("In ms, or like 50us; in place of theirs.", "TIME")]


def _from_model(model: str, names: Any, **given: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The sources by class, and the keywords: those `given`, or else the model's."""
    from netdesign.cell.classes import arguments_for, with_sources

    section, classes = with_sources(nd.load(model), names)
    known = arguments_for(section, classes)
    chosen = {key: known[key] if value is None else value for key, value in given.items()}
    return {c.name: c.source for c in classes}, chosen | {"cell_size": section.cell_size}


def _mix(model: str, calls: list[str], **given: Any) -> tuple[list[Any], dict[str, Any]]:
    counts = o.pairs("--calls", calls, "CLASS=N, like voice=500")
    sources, keywords = _from_model(model, counts, **given)
    return [(sources[name], count) for name, count in counts.items()], keywords


@app.callback(invoke_without_command=True, no_args_is_help=True)
def calculator(
    context: typer.Context,
    rate: Annotated[float | None, o.option("Cells a cell time, which is the load.")] = None,
    scv: Annotated[float | None, o.option("The intervals' variability; 1 by default.")] = None,
    asymptotic_scv: Annotated[float | None, o.option("That of long sums; scv by default.")] = None,
    buffer: Buffer = None,
    method: Method = None,
    as_json: o.Json = False,
    output: o.Output = None,
) -> None:
    """ATM cell loss and delay: of one stream by these options, or of a model by a command."""
    if command := context.invoked_subcommand:
        if as_json or output or {rate, scv, asymptotic_scv, buffer, method} != {None}:
            raise nd.ModelError(f'Put the options after "{command}".')
        return
    if rate is None or buffer is None:
        raise nd.ModelError("Give --rate and --buffer, or a command; see netdesign cell --help.")
    keep_compiled_code()
    scv = 1 if scv is None else scv
    traffic = cell.Traffic(rate, scv, scv if asymptotic_scv is None else asymptotic_scv)
    o.report(
        cell.Quality,
        lambda: cell.quality(traffic, buffer, method=method or "max-entropy"),
        as_json,
        output,
    )


@app.command()
@reports("Solving")
def bandwidth(model: o.Model) -> "cell.ClassBandwidths":
    """The effective bandwidth of each class that gives a source."""
    return cell.class_bandwidths(nd.load(model))


@app.command()
@reports("Solving")
def quality(
    model: o.Model,
    calls: Calls,
    link_rate: LinkRate = None,
    buffer: Buffer = None,
    method: Method = None,
) -> "cell.LinkQuality":
    """The loss and delay of a mix of calls on one link."""
    mix, link = _mix(**locals())
    return cell.link_quality(mix, **link)


@app.command()
@reports("Simulating")
def simulate(
    model: o.Model,
    calls: Calls,
    cells: Annotated[float, o.option("Cells to count.", "N")] = 10**7,
    seed: o.Seed = 0,
    link_rate: LinkRate = None,
    buffer: Buffer = None,
) -> "cell.SimulatedQuality":
    """Measure the loss and delay of a mix cell by cell, with 95% intervals."""
    mix, link = _mix(model, calls, link_rate=link_rate, buffer=buffer)
    size = link.pop("buffer")
    each = [cell.Traffic.from_source(source, **link) for source, _ in mix]
    traffic = cell.superpose(*each, calls=[count for _, count in mix])
    with ending_early():
        return cell.simulate(traffic, size, cells=cells, seed=seed, progress=progress)


@app.command()
@reports("Searching")
def region(
    model: o.Model,
    classes: Annotated[list[str] | None, o.option("Two or more; by default all.", "NAMES")] = None,
    points: Annotated[int, o.option("Counts to try of each class but the last.")] = 21,
    link_rate: LinkRate = None,
    buffer: Buffer = None,
    max_loss: MaxLoss = None,
    max_delay: MaxDelay = None,
    method: Method = None,
) -> "cell.AdmissibleRegion":
    """The mixes of calls that one link admits."""
    given = {"max_loss": max_loss, "max_delay": max_delay, "method": method}
    names = o.items(classes or [])
    sources, link = _from_model(model, names, link_rate=link_rate, buffer=buffer, **given)
    with ending_early():
        return cell.admissible_region(sources, points=points, **link, progress=progress)


@app.command()
@reports("Searching")
def least_link_rate(
    model: o.Model,
    calls: Calls,
    buffer: Buffer = None,
    max_loss: MaxLoss = None,
    max_delay: MaxDelay = None,
    method: Method = None,
) -> "cell.LinkQuality":
    """The slowest link that carries a mix of calls."""
    mix, link = _mix(**locals())
    return cell.least_link_rate(mix, **link)


@app.command()
@reports("Searching")
def least_buffer(
    model: o.Model,
    calls: Calls,
    link_rate: LinkRate = None,
    max_loss: MaxLoss = None,
    max_delay: MaxDelay = None,
    method: Method = None,
) -> "cell.LinkQuality":
    """The smallest buffer that carries a mix of calls."""
    mix, link = _mix(**locals())
    return cell.least_buffer(mix, **link)


@app.command()
@reports("Reading")
def estimate(
    trace: Annotated[Path, typer.Argument(help="A file with one arrival time on each line.")],
    time_unit: Annotated[str, o.option("The unit of those times, like 1s.", "TIME")] = "1ms",
    window: Annotated[int | None, o.option("Intervals in each sum.")] = None,
    cell_size: Annotated[float, o.option("Bytes in a cell.")] = 53,
) -> "cell.TraceEstimate":
    """A source's descriptors, from the times at which its cells arrived."""
    return cell.estimate(trace, time_unit=time_unit, window=window, cell_size=cell_size)

"""`netdesign rank`, `netdesign select` and `netdesign adapt`."""

from pathlib import Path
from typing import Annotated, Any

import netdesign as nd
from netdesign.blocking.methods import STANDARD_CLOCK
from netdesign.cli import options as o
from netdesign.cli.arguments import arguments
from netdesign.cli.shared import reports, takes_network, uses_executor
from netdesign.cli.status import ending_early, progress

Policies = Annotated[
    Path | None, o.option("A table with a row for each policy, as CSV or xlsx.", "FILE")
]
Grid = Annotated[
    list[str] | None,
    o.option(
        "Values of a limit, demand, link or class, like X1=0..6, AB=20..60:10 or voice=0/2/5. May "
        "be repeated. With no policies given, every limit takes all its values.",
        "NAME=VALUES",
    ),
]
Sample = Annotated[int | None, o.option("Take this many of the grid, at random.")]
Events = Annotated[float, o.option("Ticks of the clock, fictitious ones too.", "N")]
Objective = Annotated[
    str,
    o.option(
        "mean_blocking, worst_blocking, blocking:GROUP, delay, md1_delay or "
        "bottleneck_residual_capacity.",
        "NAME",
    ),
]
Processing = Annotated[
    str, o.option("Of packets: direct, improved or improved-every-event.", "NAME")
]
Method = Annotated[str, o.option(f"{STANDARD_CLOCK.name}, or a method of evaluate.", "NAME")]
WarmUp = Annotated[float | None, o.option("Time that the run discards first.")]

_LARGEST_RANGE = 10**6


def _values(name: str, given: str) -> list[str] | range:
    low, dots, rest = given.partition("..")
    if not dots:
        return given.split("/")
    high, _, step = rest.partition(":")
    try:
        values = range(int(low), int(high) + 1, int(step or 1))
    except ValueError:
        values = range(0)
    if not values or values[_LARGEST_RANGE:]:
        raise nd.ModelError(
            f'--grid takes a range of up to a million values, like {name}=0..6, not "{given}".'
        )
    return values


def _with_policies(grid: list[str] | None, sample: int | None, **given: Any) -> dict[str, Any]:
    """The arguments of a ranking, with the table that `--grid` stands for."""
    if given["policies"] and grid:
        raise nd.ModelError("Give either --policies or --grid.")
    if sample is not None and not grid:
        raise nd.ModelError("--sample draws from a grid. Give --grid too.")
    if grid:
        listed = o.pairs("--grid", grid, "NAME=VALUES, like X1=0..6")
        choices: Any = {name: _values(name, values) for name, values in listed.items()}
        given["policies"] = nd.policy_grid(choices, sample=sample, seed=given["seed"])
    return arguments(given)


@reports("Ranking")
@takes_network()
@uses_executor
def rank(
    network: "nd.Network",
    policies: Policies = None,
    grid: Grid = None,
    sample: Sample = None,
    events: Events = 1e6,
    objective: Objective = "mean_blocking",
    method: Method = STANDARD_CLOCK.name,
    processing: Processing = "direct",
    streams: Annotated[str, o.option("common, independent or common-random-numbers.", "NAME")] = (
        "common"
    ),
    warm_up: WarmUp = None,
    seed: o.Seed = 0,
    executor: Any = None,
) -> "nd.Ranking":
    """Order many policies by simulating them all on one stream of events."""
    given = _with_policies(**locals())
    with ending_early(executor):
        return nd.rank(**given, progress=progress)


@reports("Selecting")
@takes_network()
@uses_executor
def select(
    network: "nd.Network",
    policies: Policies = None,
    grid: Grid = None,
    sample: Sample = None,
    events: Events = 1e7,
    keep: Annotated[int, o.option("How many policies go on from the screening.")] = 10,
    objective: Objective = "mean_blocking",
    screen_method: Method = STANDARD_CLOCK.name,
    screen_objective: Annotated[str | None, o.option("A cruder objective.", "NAME")] = None,
    processing: Processing = "direct",
    warm_up: WarmUp = None,
    seed: o.Seed = 0,
    executor: Any = None,
) -> "nd.Selection":
    """Screen many policies, simulate the best few at length, and name the winner."""
    given = _with_policies(**locals())
    with ending_early(executor):
        return nd.select_policy(**given, progress=progress)


@reports("Adapting")
@takes_network(without=["date_order", "time_unit", "duration_unit"], unread=True)
def adapt(
    read: Any,
    start: Annotated[
        list[str] | None, o.option("First thresholds, like 9,6,2 or c1=9,c2=6,c3=2.", "THRESHOLDS")
    ] = None,
    steps: Annotated[int, o.option("How many times to update.")] = 60,
    source: Annotated[str, o.option("Of the slopes: simulation or exact.", "NAME")] = "simulation",
    log: Annotated[
        Path | None, o.option("Replay this table of time, demand and duration.", "FILE")
    ] = None,
    date_order: Annotated[
        str | None, o.option("Of the log's dates like 03/04/2025: dmy or mdy.", "ORDER")
    ] = None,
    time_unit: Annotated[
        str | None, o.option("Of the log's times: ns, us, ms, s, min, h or days.", "UNIT")
    ] = None,
    duration_unit: Annotated[str | None, o.option("Of the log's durations.", "UNIT")] = None,
    calls: Annotated[float | None, o.option("Calls to observe in a step.", "N")] = None,
    growth: Annotated[float, o.option("More calls for each later step.", "N")] = 0,
    step_size: Annotated[float | None, o.option("A constant step; by default it adapts.")] = None,
    frame: Annotated[float | None, o.option("Decide calls in frames of this length.")] = None,
    phantom: Annotated[
        str, o.option("Durations of lost calls: sampled or time-warping.", "HOW")
    ] = ("sampled"),
    holding: o.Holding = None,
    load_changes: Annotated[
        list[str] | None, o.option("New loads from a step on, like 30:c1=9,c2=4.", "STEP:LOADS")
    ] = None,
    seed: o.Seed = 0,
) -> "nd.Adaptation":
    """Tune a threshold for each demand online, from simulated or logged calls."""
    given = dict(locals(), read=None)
    from netdesign.design.online.log_options import share_options

    headers = o.pairs("--columns", read.keywords["columns"] or [], "KEY=HEADER, like time=Start")
    for_model, for_log = share_options({**read.keywords, "columns": headers}, log)
    for_model["columns"] = [f"{key}={header}" for key, header in for_model["columns"].items()]
    with ending_early():
        return nd.adapt_thresholds(
            read(**for_model), **arguments(given), **for_log, progress=progress
        )

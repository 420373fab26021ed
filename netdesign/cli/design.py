"""`netdesign design ...`"""

from typing import Annotated, Any

import typer

import netdesign as nd
from netdesign.cli import axes, options as o
from netdesign.cli.arguments import arguments
from netdesign.cli.shared import Read, reports, takes_network, uses_executor, with_cases
from netdesign.cli.status import progress

app = typer.Typer(help="Find the best design.", no_args_is_help=True)

Gap = Annotated[str, o.option("Stop when the design is proven this near to optimal.", "P")]
Objective = Annotated[
    str, o.option("mean_blocking, worst_blocking, carried_blocking or blocking:GROUP.", "NAME")
]
Probabilistic = Annotated[
    bool, o.option("Tune acceptance probabilities for every limit.", None, "--probabilistic")
]

TimeLimit = Annotated[
    float | None,
    o.option(
        "Stop with the best so far after these seconds: 20, more with many cases or chosen "
        "routes, or for simulation no limit."
    ),
]
Verify = Annotated[
    bool, o.option("Simulate the design, and correct it if it misses a target.", None, "--verify")
]
Calls = Annotated[
    float | None, o.option("Verify with at least this many calls, in place of 4 million.", "N")
]

_DOING = "Designing", "stops, and keeps the best design so far"


@app.command()
@reports(*_DOING)
@takes_network(without=["capacity"], periods=True)
@uses_executor
def capacity(
    read: Read,
    max_blocking: o.MaxBlocking = None,
    budget: Annotated[float | None, o.option("Find the least mean blocking for this cost.")] = None,
    scales: axes.Scales = None,
    failures: axes.Failures = None,
    reroute: axes.Reroute = True,
    failure_blocking: axes.FailureBlocking = None,
    choose_routes: Annotated[
        bool, o.option("Choose each demand's fixed route too.", None, "--choose-routes")
    ] = False,
    gap: Gap = "0.2%",
    time_limit: TimeLimit = None,
    groups: Annotated[
        list[str] | None,
        o.option("Links that get one capacity, like AB,BC. May be repeated.", "LINKS"),
    ] = None,
    max_units: Annotated[int | None, o.option("Choose reservation too, up to these units.")] = None,
    method: o.DesignMethod = None,
    verify: Verify = False,
    calls: Calls = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.CapacityDesign":
    """The cheapest link capacities that meet the targets, or the best for a budget.

    One design holds in every period of the traffic, at every scale and under every failure given.
    """
    given = with_cases(read(True), locals())
    return nd.design_capacity(**arguments(given), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network()
@uses_executor
def routes(
    network: "nd.Network",
    max_blocking: o.MaxBlocking = None,
    objective: Objective = "mean_blocking",
    time_limit: TimeLimit = None,
    method: Annotated[str | None, o.option("The formula; by default reduced-load.", "NAME")] = None,
    verify: Annotated[bool, o.option("Simulate the result.", None, "--verify")] = False,
    calls: Calls = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.RouteDesign":
    """The fixed routes that block least on the given capacities; with a spectrum, their order."""
    return nd.design_routes(**arguments(locals()), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network()
@uses_executor
def converters(
    network: "nd.Network",
    count: Annotated[int, o.option("How many nodes get a converter.")],
    max_blocking: o.MaxBlocking = None,
    objective: Objective = "mean_blocking",
    time_limit: TimeLimit = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.ConverterDesign":
    """The nodes of an optical network at which converters help most."""
    return nd.design_converters(**arguments(locals()), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network()
def thresholds(
    network: "nd.Network",
    max_blocking: o.MaxBlocking = None,
    gap: Gap = "0",
    time_limit: o.TimeLimit = 20.0,
    verify: Verify = False,
    calls: Calls = None,
    seed: o.Seed = 0,
) -> "nd.ThresholdDesign":
    """The best partition of the links into a threshold for each demand."""
    return nd.design_thresholds(**arguments(locals()), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network()
@uses_executor
def limits(
    network: "nd.Network",
    max_blocking: o.MaxBlocking = None,
    objective: Objective = "mean_blocking",
    probabilistic: Probabilistic = False,
    seed: o.Seed = 0,
    time_limit: TimeLimit = None,
    method: o.DesignMethod = None,
    verify: Verify = False,
    calls: Calls = None,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.LimitDesign":
    """The best settings of the model's admission limits, or the best limits if it has none."""
    return nd.design_limits(**arguments(locals()), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network(without=["scale"])
@uses_executor
def load(
    network: "nd.Network",
    max_blocking: o.MaxBlocking = None,
    tune: Annotated[bool, o.option("Choose the model's limits too.")] = True,
    probabilistic: Probabilistic = False,
    seed: o.Seed = 0,
    time_limit: TimeLimit = None,
    method: o.DesignMethod = None,
    verify: Verify = False,
    calls: Calls = None,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.LoadDesign":
    """The largest load that the network carries within its targets."""
    return nd.design_load(**arguments(locals()), progress=progress)


@app.command()
@reports(*_DOING)
@takes_network(without=["reservation", "applies_to"])
@uses_executor
def reservation(
    network: "nd.Network",
    max_blocking: o.MaxBlocking = None,
    max_units: o.MaxUnits = None,
    applies_to: Annotated[
        str | None, o.option("all or alternates, in place of the model's.", "ROUTES")
    ] = None,
    objective: Objective = "mean_blocking",
    compromise: o.Compromise = None,
    time_limit: TimeLimit = None,
    method: o.DesignMethod = None,
    verify: Verify = False,
    calls: Calls = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.ReservationDesign":
    """The best trunk reservation for each class."""
    return nd.design_reservation(**arguments(locals()), progress=progress)

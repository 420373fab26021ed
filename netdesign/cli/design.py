"""`netdesign design ...`"""

from typing import Annotated

import typer

import netdesign as nd
from netdesign.cli import options as o

app = typer.Typer(help="Find the best design.", no_args_is_help=True)

Gap = Annotated[str, o.option("Stop when the design is proven this near to optimal.", "P")]
Objective = Annotated[str, o.option("mean_blocking, worst_blocking or blocking:GROUP.", "NAME")]
Probabilistic = Annotated[
    bool, o.option("Tune acceptance probabilities for every limit.", None, "--probabilistic")
]

_DOING = "Designing (Ctrl-C keeps the best so far)"


@app.command()
def capacity(
    model: o.Model,
    max_blocking: o.MaxBlocking = None,
    budget: Annotated[float | None, o.option("Find the least mean blocking for this cost.")] = None,
    gap: Gap = "0.2%",
    time_limit: o.TimeLimit = 20.0,
    method: o.Method = "reduced-load",
    scale: o.Scale = 1.0,
    uniform_load: o.UniformLoad = None,
    as_json: o.Json = False,
    output: o.Output = None,
) -> None:
    """The cheapest link capacities that meet the targets, or the best for a budget."""
    network = o.network(model, scale, uniform_load)
    o.report(
        nd.CapacityDesign,
        lambda: nd.design_capacity(
            network, max_blocking, budget, gap=gap, time_limit=time_limit, method=method
        ),
        _DOING,
        as_json,
        output,
    )


@app.command()
def thresholds(
    model: o.Model,
    max_blocking: o.MaxBlocking = None,
    gap: Gap = "0",
    time_limit: o.TimeLimit = 20.0,
    capacity: o.Capacity = None,
    scale: o.Scale = 1.0,
    uniform_load: o.UniformLoad = None,
    as_json: o.Json = False,
    output: o.Output = None,
) -> None:
    """The best partition of the links into a threshold for each demand."""
    network = o.network(model, scale, uniform_load, capacity)
    o.report(
        nd.ThresholdDesign,
        lambda: nd.design_thresholds(network, max_blocking, gap=gap, time_limit=time_limit),
        _DOING,
        as_json,
        output,
    )


@app.command()
def limits(
    model: o.Model,
    max_blocking: o.MaxBlocking = None,
    objective: Objective = "mean_blocking",
    probabilistic: Probabilistic = False,
    seed: o.Seed = 0,
    time_limit: o.TimeLimit = 20.0,
    method: o.Method = "auto",
    capacity: o.Capacity = None,
    scale: o.Scale = 1.0,
    uniform_load: o.UniformLoad = None,
    as_json: o.Json = False,
    output: o.Output = None,
) -> None:
    """The best settings of the model's admission limits, or the best limits if it has none."""
    network = o.network(model, scale, uniform_load, capacity)
    o.report(
        nd.LimitDesign,
        lambda: nd.design_limits(
            network,
            max_blocking,
            objective=objective,
            probabilistic=probabilistic,
            seed=seed,
            time_limit=time_limit,
            method=method,
        ),
        _DOING,
        as_json,
        output,
    )


@app.command()
def load(
    model: o.Model,
    max_blocking: o.MaxBlocking = None,
    tune: Annotated[bool, o.option("Choose the model's limits too.")] = True,
    probabilistic: Probabilistic = False,
    seed: o.Seed = 0,
    time_limit: o.TimeLimit = 20.0,
    method: o.Method = "auto",
    capacity: o.Capacity = None,
    uniform_load: o.UniformLoad = None,
    as_json: o.Json = False,
    output: o.Output = None,
) -> None:
    """The largest load that the network carries within its targets."""
    network = o.network(model, 1, uniform_load, capacity)
    o.report(
        nd.LoadDesign,
        lambda: nd.max_load(
            network,
            max_blocking,
            tune=tune,
            probabilistic=probabilistic,
            seed=seed,
            time_limit=time_limit,
            method=method,
        ),
        _DOING,
        as_json,
        output,
    )

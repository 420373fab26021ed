"""`netdesign design ...`"""

from typing import Annotated

import typer

import netdesign as nd
from netdesign.cli import options as o

app = typer.Typer(help="Find the best design.", no_args_is_help=True)

Gap = Annotated[str, o.option("Stop when the design is proven this near to optimal.", "P")]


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
        "Designing (Ctrl-C keeps the best so far)",
        as_json,
        output,
    )

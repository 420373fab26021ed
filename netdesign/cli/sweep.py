"""`netdesign sweep`"""

from pathlib import Path
from typing import Annotated, Any

import typer

import netdesign as nd
from netdesign.cli import axes, options as o
from netdesign.cli.arguments import arguments
from netdesign.cli.shared import Read, reports, takes_network, uses_executor, with_cases
from netdesign.cli.status import progress


def _passed(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Passed to the run")


@reports("Sweeping", "stops, and the same command then resumes")
@takes_network(without=["applies_to"], periods=True)
@uses_executor
def sweep(
    read: Read,
    run: Annotated[
        str,
        o.option(
            "evaluate, simulate, design-capacity, design-thresholds, design-limits, "
            "design-reservation or design-load.",
            "NAME",
        ),
    ] = "evaluate",
    scales: axes.Scales = None,
    targets: Annotated[
        list[str] | None, o.option("Targets for every demand, like 0.1%,1%.", "P,P")
    ] = None,
    failures: axes.Failures = None,
    reroute: axes.Reroute = True,
    compare: Annotated[
        list[str] | None,
        o.option("Methods or rules, like first-fit,best-fit or units+paths=50.", "WORDS"),
    ] = None,
    checkpoint: Annotated[
        Path | None,
        o.option("Keep finished cases here, and not in the cache until the sweep ends.", "FOLDER"),
    ] = None,
    max_blocking: Annotated[str | None, _passed("The target of demands without one.", "P")] = None,
    method: Annotated[str | None, _passed("The blocking method.", "NAME")] = None,
    budget: Annotated[float | None, _passed("The cost to design for.")] = None,
    choose_routes: Annotated[bool | None, _passed("Let design-capacity choose routes.")] = None,
    gap: Annotated[str | None, _passed("How near to optimal is enough.", "P")] = None,
    time_limit: Annotated[float | None, _passed("Seconds for each design.")] = None,
    groups: Annotated[list[str] | None, _passed("Links that get one capacity.", "LINKS")] = None,
    max_units: Annotated[int | None, _passed("The most units that a class may reserve.")] = None,
    applies_to: Annotated[str | None, _passed("all or alternates.", "ROUTES")] = None,
    objective: Annotated[str | None, _passed("What an admission design lowers.", "NAME")] = None,
    compromise: Annotated[list[str] | None, _passed("Its scales.", "NAME=GOOD:BAD")] = None,
    probabilistic: Annotated[bool | None, _passed("Tune acceptance probabilities.")] = None,
    tune: Annotated[bool | None, _passed("Let design-load choose the limits.")] = None,
    verify: Annotated[bool | None, _passed("Simulate each design, and correct it.")] = None,
    calls: Annotated[float | None, _passed("Calls to simulate, or to verify with.", "N")] = None,
    precision: Annotated[str | None, _passed("That at which sampling stops.", "P")] = None,
    holding: Annotated[list[str] | None, _passed("The holding times' shape.", "NAME")] = None,
    replications: Annotated[int | None, _passed("Independent runs of a simulation.")] = None,
    warm_up: Annotated[float | None, _passed("Time that each run discards first.")] = None,
    seed: Annotated[int | None, _passed("Every case has the same seed.")] = None,
    executor: Any = None,
) -> "nd.Sweep":
    """Evaluate or design over load scales, targets, traffic, failures, methods and rules."""
    given = dict(locals(), checkpoint=checkpoint or True)
    changes = {}
    if "reservation" not in run:  # which takes it as an option of its own
        changes["applies_to"] = given.pop("applies_to")
    given = with_cases(read(True, **changes), given, named=bool(read.keywords["traffic"]))
    verifies = run not in ("evaluate", "simulate")
    return nd.sweep(**arguments(given, verifies), progress=progress)

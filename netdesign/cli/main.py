"""The `netdesign` command."""

import gc
import json
import logging
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import Annotated, Any

import typer

import netdesign as nd
from netdesign.blocking.methods import method_named, sensitivity_method, usual_for
from netdesign.cli import axes, cell, design, options as o, policies
from netdesign.cli.arguments import arguments
from netdesign.cli.calculator import erlang
from netdesign.cli.convert import convert
from netdesign.cli.repeats import note_repeats
from netdesign.cli.shared import Read, reports, takes_network, uses_executor, with_cases
from netdesign.cli.status import ending_early, progress, say
from netdesign.cli.sweep import sweep
from netdesign.cli.traffic import traffic

app = typer.Typer(
    help="Design loss networks: blocking, sensitivities, least-cost designs and Pareto fronts.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(design.app, name="design")
app.add_typer(cell.app, name="cell")

_YOUNG_OBJECTS = 500_000  # between collections of garbage
_EXIT_STATUS = {nd.InfeasibleError: 3, nd.ConvergenceError: 4}


def _version(asked: bool) -> None:
    if asked:
        print(f"netdesign {nd.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    pass


@app.command()
@reports("Evaluating")
@takes_network()
@uses_executor
def evaluate(
    network: "nd.Network",
    method: o.Evaluator = "auto",
    max_blocking: o.MaxBlocking = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.Evaluation":
    """Who is blocked, and how full each link is."""
    given = arguments(locals())
    with _ending_early_if_sampled(usual_for(network, method)):
        return nd.evaluate(**given, progress=progress)


@app.command()
@reports("Differentiating")
@takes_network()
@uses_executor
def sensitivities(
    network: "nd.Network",
    wrt: Annotated[str, o.option("load, capacity, reservation or accept.", "WHAT")] = "load",
    of: Annotated[str, o.option("mean or demands.", "WHAT")] = "mean",
    method: Annotated[
        str | None, o.option("By default reduced-load, and for a spectrum simulation.", "NAME")
    ] = None,
    seed: o.Seed = 0,
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.Sensitivities":
    """What blocking responds to most, and each link's implied cost."""
    given = arguments(locals())
    with _ending_early_if_sampled(sensitivity_method(network, method)):
        return nd.sensitivities(**given, progress=progress)


def _ending_early_if_sampled(method: str) -> AbstractContextManager[None]:
    """A formula is one solve, which has no result until it ends."""
    return ending_early(at_once=True) if method_named(method).sampling_error else nullcontext()


@app.command()
@reports("Simulating")
@takes_network()
@uses_executor
def simulate(
    network: "nd.Network",
    calls: Annotated[float | None, o.option("Calls to count; a million by default.", "N")] = None,
    precision: Annotated[
        str | None, o.option("Stop when the mean's half-width is this part of it.", "P")
    ] = None,
    holding: o.Holding = None,
    replications: Annotated[int, o.option("Independent runs.")] = 10,
    warm_up: Annotated[float | None, o.option("Time that each run discards first.")] = None,
    seed: o.Seed = 0,
    executor: Any = None,
) -> "nd.Simulation":
    """Measure blocking call by call, with 95% intervals."""
    with ending_early(executor):
        return nd.simulate(**arguments(locals()), progress=progress)


@app.command()
@reports("Searching", "stops, and keeps the front so far")
@takes_network(periods=True)
@uses_executor
def pareto(
    read: Read,
    vary: Annotated[
        str, o.option("capacity, thresholds, limits or reservation.", "WHAT")
    ] = "capacity",
    objectives: Annotated[
        list[str] | None,
        o.option(
            "Two or more of cost, mean_blocking, worst_blocking, failure_blocking and "
            "blocking:GROUP, with commas between. The default is cost,mean_blocking.",
            "NAMES",
        ),
    ] = None,
    constraints: Annotated[
        list[str] | None, o.option("Upper limits, like cost=500,worst_blocking=5%.", "LIMITS")
    ] = None,
    max_blocking: o.MaxBlocking = None,
    scales: axes.Scales = None,
    failures: axes.Failures = None,
    reroute: axes.Reroute = True,
    failure_blocking: axes.FailureBlocking = None,
    span: Annotated[str, o.option("The blocking levels to cover.", "P,P")] = "0.005%,8%",
    max_units: o.MaxUnits = None,
    compromise: o.Compromise = None,
    points: Annotated[int | None, o.option("Thin the front to this many points.")] = None,
    evaluations: Annotated[int | None, o.option("About how many designs to try.")] = None,
    seed: o.Seed = 0,
    time_limit: o.TimeLimit = None,
    method: o.Method = "auto",
    precision: o.Precision = None,
    executor: Any = None,
) -> "nd.Front":
    """The designs that trade one objective against others."""
    given = with_cases(read(vary == "capacity"), locals())
    return nd.pareto(**arguments(given), progress=progress)


for command in (policies.rank, policies.select, policies.adapt, sweep, traffic):
    app.command()(command)


@app.command()
@reports("Checking")
@takes_network(without=["scale"])
def reversibility(network: "nd.Network") -> "nd.Reversibility":
    """Whether the model's admission rule is reversible, and if not, which loop breaks it."""
    return nd.check_reversibility(network)


app.command()(erlang)
app.command()(convert)


@app.command()
def examples(as_json: o.Json = False) -> None:
    """List the example models."""
    listed: dict[str, Any] = {f"example:{name}": about for name, about in nd.examples().items()}
    width = max(map(len, listed))
    lines = (f"{name:<{width}}  {about}" for name, about in listed.items())
    print(json.dumps(listed) if as_json else "\n".join(lines))


note_repeats(app)


class _Notes(logging.Handler):
    """What the library assumed goes to standard error, which leaves --json alone."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            say(f"note: {message}")


def main() -> None:
    """Run a command, turning each of netdesign's errors into a message and an exit status."""
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    logger, notes = logging.getLogger("netdesign"), _Notes()
    logger.addHandler(notes)
    try:
        app(prog_name="netdesign")
    except nd.NetdesignError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(_EXIT_STATUS.get(type(error), 2))
    finally:
        logger.removeHandler(notes)


def run() -> None:
    """`main`, in a process that ends with it."""
    # Imports and tracing make a million objects that are never garbage. Looking through them takes
    # a quarter of a short command's time, on the way and again at the end.
    gc.set_threshold(_YOUNG_OBJECTS)
    try:
        main()
    finally:
        gc.freeze()

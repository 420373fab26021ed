"""Decorators that give a command the options which commands share.

    @app.command()
    @reports("Evaluating")
    @takes_network()
    def evaluate(network: "nd.Network", method: o.Method = "auto") -> "nd.Evaluation":
        return nd.evaluate(network, method=method)

The annotations are in quotes so that `--help` imports nothing numerical.
"""

import functools
import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Annotated, Any, get_args, get_type_hints

import typer

import netdesign as nd
from netdesign.caching import keep_compiled_code
from netdesign.cli import axes, options as o, status
from netdesign.cli.plot_kinds import PLOT_KINDS
from netdesign.errors import noting_once, set_aside

Command = Callable[..., Any]
Read = functools.partial[dict[str, "nd.Network"]]


def _changes(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Changing the model")


def _reads(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading the file")


Sheet = Annotated[str | None, _reads("The workbook's sheet to read.", "NAME")]
Decimal = Annotated[str | None, _reads("The decimal mark: . or ,", "MARK")]
Encoding = Annotated[str | None, _reads("The code page, like cp1250.", "NAME")]
DateOrder = Annotated[str | None, _reads("Of calls' dates like 03/04/2025: dmy or mdy.", "ORDER")]
TimeUnit = Annotated[str | None, _reads("Of calls' times: ns, us, ms, s, min, h or days.", "UNIT")]
DurationUnit = Annotated[str | None, _reads("Of calls' durations.", "UNIT")]


def _networks(
    every_period: bool,
    model: o.Model,
    capacity: Annotated[int | None, _changes("Give every link this capacity.")] = None,
    scale: Annotated[float, _changes("Multiply every load.")] = 1.0,
    traffic: Annotated[
        str | None, _changes("Replace the demands by those in this file.", "FILE")
    ] = None,
    uniform_load: Annotated[
        float | None, _changes("Replace the demands by this load between every pair of nodes.")
    ] = None,
    gravity_load: Annotated[
        float | None, _changes("Replace the demands by this total load, shared by node degree.")
    ] = None,
    routing: Annotated[
        str | None, _changes("fixed, sequential, least-loaded or least-cost.", "POLICY")
    ] = None,
    paths: Annotated[int | None, _changes("How many routes to generate for a demand.")] = None,
    order: Annotated[
        str | None, _changes("That of generated routes: length, hops or units.", "BY")
    ] = None,
    assignment: Annotated[
        str | None, _changes("Make it optical: first-fit, last-fit, random or best-fit.", "RULE")
    ] = None,
    reservation: Annotated[
        str | None, _changes("Units to leave free, like 2 or voice=2,video=0.", "UNITS")
    ] = None,
    applies_to: Annotated[
        str | None, _changes("Whether all routes reserve, or only alternates.", "ROUTES")
    ] = None,
    capacity_unit: Annotated[
        float | None, _reads("How much of the file's capacity makes one unit.")
    ] = None,
    directed: Annotated[
        bool | None, _reads("Whether links are one-way.", None, "--directed/--undirected")
    ] = None,
    columns: Annotated[
        list[str] | None,
        _reads("What columns hold, like capacity=Trunks, or may.csv:load=3.", "KEY=HEADER"),
    ] = None,
    sheet: Sheet = None,
    layer: Annotated[str | None, _reads("The Net2Plan layer to read.", "NAME")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    date_order: DateOrder = None,
    time_unit: TimeUnit = None,
    duration_unit: DurationUnit = None,
) -> dict[str, "nd.Network"]:
    """The network in each period of its traffic; or unless `every_period`, in the busiest."""
    from netdesign.network.inputs import choices

    if sum(given is not None for given in (traffic, uniform_load, gravity_load)) > 1:
        raise nd.ModelError("Give only one of --traffic, --uniform-load and --gravity-load.")
    reading: dict[str, Any] = {
        "traffic": {file: file for file in traffic} if isinstance(traffic, list) else traffic,
        "capacity_unit": capacity_unit,
        "directed": directed,
        "columns": o.pairs("--columns", columns or [], "KEY=HEADER, like capacity=Trunks"),
        "sheet": sheet,
        "layer": layer,
        "decimal": decimal,
        "encoding": encoding,
        "date_order": date_order,
        "time_unit": time_unit,
        "duration_unit": duration_unit,
    }

    def changed(network: "nd.Network") -> "nd.Network":
        if uniform_load is not None:
            network = network.with_uniform_traffic(uniform_load)
        if gravity_load is not None:
            network = network.with_gravity_traffic(gravity_load)
        if (routing, paths, order) != (None, None, None):
            network = choices.routed(network, routing, paths, order)
        if assignment is not None:
            network = choices.assigned(network, assignment)
        if reservation is not None or applies_to is not None:
            network = _reserving(network, reservation, applies_to)
        if capacity is not None:
            network = network.with_capacity(capacity)
        return network if scale == 1 else network.with_scale(scale)

    if not every_period or uniform_load is not None or gravity_load is not None:
        return {"": changed(nd.load(model, **reading))}
    from netdesign.network.loading import load_periods

    with noting_once():
        return {name: changed(own) for name, own in load_periods(model, **reading).items()}


def _network(**options: Any) -> "nd.Network":
    (network,) = _networks(False, **options).values()
    return network


def _reserving(network: "nd.Network", units: str | None, applies_to: str | None) -> "nd.Network":
    chosen: Any = network.reservation.units if units is None else units
    if units and "=" in units:
        chosen = o.pairs("--reservation", [units], "UNITS or CLASS=UNITS")
    network = network.with_reservation(chosen, applies_to=applies_to)
    if network.demands and not network.arrays.reserving and units != "0":
        why = "no route of this model has units to leave free"
        set_aside(why, reservation=units, applies_to=applies_to)
    return network


_REPEATABLE = {
    "traffic": Annotated[
        list[str] | None,
        _changes(
            "Replace the demands by the periods or calls in this file. May be repeated.", "FILE"
        ),
    ],
    "sheet": Annotated[
        list[str] | None, _reads("A sheet of the workbook to read. May be repeated.", "NAME")
    ],
}


def with_cases(
    periods: dict[str, "nd.Network"], options: Mapping[str, Any], named: bool = False
) -> dict[str, Any]:
    """A command's options, with its `network` and any `traffic`, `scales` and `failures`.

    A single period is no axis of the cases, unless it is to be `named`.
    """
    network, traffic = next(iter(periods.values())), None
    if len(periods) > 1 or named:
        network, traffic = network.with_max_blocking(None), periods
    failures = options["failures"] and axes.failures(options["failures"], network)
    scales = options["scales"] and axes.scales(options["scales"])
    cases = {"network": network, "traffic": traffic, "failures": failures, "scales": scales}
    return {**options, **cases, "read": None}


def takes_network(
    without: Collection[str] = (), unread: bool = False, periods: bool = False
) -> Callable[[Command], Command]:
    """Replace a command's first parameter by MODEL and the options that read and change it.

    With `unread` the command gets a function, which reads the network and takes those `without`.
    With `periods` that function is `_networks`, and `--traffic` and `--sheet` may be repeated.
    """

    def decorate(command: Command) -> Command:
        _, model, *options = (p for p in _parameters(_networks) if p.name not in without)
        if periods:
            options = [p.replace(annotation=_REPEATABLE.get(p.name, p.annotation)) for p in options]

        @functools.wraps(command)
        def run(**given: Any) -> Any:
            own = {p.name: given.pop(p.name) for p in (model, *options)}
            if given.get("vary") == "capacity" or given.get("run", "").endswith("capacity"):
                set_aside("capacities are what is designed", capacity=own["capacity"] is not None)
            reader: Command = _networks if periods else _network
            read = functools.partial(reader, **own)
            return command(read if unread or periods else read(), **given)

        return _signed(run, [model, *_parameters(command)[1:], *options])

    return decorate


def _executor(
    workers: Annotated[int | None, o.option("Share the work among local processes.", "N")] = None,
    scheduler: Annotated[str | None, o.option("Or among a Dask cluster's.", "ADDRESS")] = None,
) -> int | str | None:
    if workers is not None and scheduler is not None:
        raise nd.ModelError("Give either --workers or --scheduler.")
    return scheduler if workers is None else workers


def uses_executor(command: Command) -> Command:
    """Replace a command's parameter `executor` by --workers and --scheduler."""

    @functools.wraps(command)
    def run(first: Any, /, workers: int | None, scheduler: str | None, **given: Any) -> Any:
        return command(first, executor=_executor(workers, scheduler), **given)

    own = (p for p in _parameters(command) if p.name != "executor")
    return _signed(run, [*own, *_parameters(_executor)])


def reports(doing: str, on_ctrl_c: str | None = None) -> Callable[[Command], Command]:
    """Add --json, --output and --plot to a command that returns a result, of the declared type.

    Its status line says what it is `doing`, and what Ctrl-C would do other than end it.
    """

    def decorate(command: Command) -> Command:
        def run(
            as_json: o.Json = False, output: o.Output = None, plot: str | None = None, **given: Any
        ) -> None:
            keep_compiled_code()  # before the result's type imports JAX and Numba
            kind = get_type_hints(inspect.unwrap(command))["return"]
            kind = next(iter(get_args(kind)), kind)  # the members of a union write the same files
            compute = status.showing(doing, on_ctrl_c)(functools.partial(command, **given))
            o.report(kind, compute, as_json, output, plot)

        *own, plot, _ = _parameters(run)
        declared = inspect.unwrap(command).__annotations__["return"]
        if kinds := PLOT_KINDS.get(declared.removeprefix("nd.")):
            choice = o.option(f"What a .png or .svg shows: {', '.join(kinds)}.", "KIND")
            own.append(plot.replace(annotation=Annotated[str | None, choice]))
        return _signed(functools.wraps(command)(run), [*_parameters(command), *own])

    return decorate


def _parameters(function: Command) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _signed(run: Any, parameters: Iterable[inspect.Parameter]) -> Command:
    """Typer reads a command's options from its signature and annotations."""
    by_keyword = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
    run.__signature__ = inspect.Signature(by_keyword)
    run.__annotations__ = {p.name: p.annotation for p in by_keyword}
    return run

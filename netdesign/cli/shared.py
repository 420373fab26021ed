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
from collections.abc import Callable, Collection, Iterable
from typing import Annotated, Any, get_type_hints

import typer

import netdesign as nd
from netdesign.cli import options as o

Command = Callable[..., Any]


def _changes(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Changing the model")


def _reads(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel="Reading the file")


def _network(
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
    capacity_unit: Annotated[
        float | None, _reads("How much of the file's capacity makes one unit.")
    ] = None,
    directed: Annotated[
        bool | None, _reads("Whether links are one-way.", None, "--directed/--undirected")
    ] = None,
    columns: Annotated[
        list[str] | None, _reads("What columns hold, like capacity=Trunks.", "KEY=HEADER")
    ] = None,
    sheet: Annotated[str | None, _reads("The workbook's sheet to read.", "NAME")] = None,
    layer: Annotated[str | None, _reads("The Net2Plan layer to read.", "NAME")] = None,
    decimal: Annotated[str | None, _reads("The decimal mark: . or ,", "MARK")] = None,
    encoding: Annotated[str | None, _reads("The code page, like cp1250.", "NAME")] = None,
) -> "nd.Network":
    if sum(given is not None for given in (traffic, uniform_load, gravity_load)) > 1:
        raise nd.ModelError("Give only one of --traffic, --uniform-load and --gravity-load.")
    headers = o.pairs("--columns", columns or [], "KEY=HEADER, like capacity=Trunks")
    network = nd.load(
        model,
        traffic=traffic,
        capacity_unit=capacity_unit,
        directed=directed,
        columns=headers,
        sheet=sheet,
        layer=layer,
        decimal=decimal,
        encoding=encoding,
    )
    if uniform_load is not None:
        network = network.with_uniform_traffic(uniform_load)
    if gravity_load is not None:
        network = network.with_gravity_traffic(gravity_load)
    if capacity is not None:
        network = network.with_capacity(capacity)
    return network if scale == 1 else network.with_scale(scale)


def takes_network(without: Collection[str] = ()) -> Callable[[Command], Command]:
    """Replace a command's first parameter by MODEL and the options that read and change it."""

    def decorate(command: Command) -> Command:
        model, *options = (p for p in _parameters(_network) if p.name not in without)

        @functools.wraps(command)
        def run(**given: Any) -> Any:
            network = _network(**{p.name: given.pop(p.name) for p in (model, *options)})
            return command(network, **given)

        return _signed(run, [model, *_parameters(command)[1:], *options])

    return decorate


def reports(doing: str) -> Callable[[Command], Command]:
    """Add --json and --output to a command that returns a result, of the type that it declares."""

    def decorate(command: Command) -> Command:
        def run(as_json: o.Json = False, output: o.Output = None, **given: Any) -> None:
            kind = get_type_hints(inspect.unwrap(command))["return"]
            o.report(kind, lambda: command(**given), doing, as_json, output)

        parameters = [*_parameters(command), *_parameters(run)[:-1]]
        return _signed(functools.wraps(command)(run), parameters)

    return decorate


def _parameters(function: Command) -> list[inspect.Parameter]:
    return list(inspect.signature(function).parameters.values())


def _signed(run: Any, parameters: Iterable[inspect.Parameter]) -> Command:
    """Typer reads a command's options from its signature and annotations."""
    by_keyword = [p.replace(kind=p.KEYWORD_ONLY) for p in parameters]
    run.__signature__ = inspect.Signature(by_keyword)
    run.__annotations__ = {p.name: p.annotation for p in by_keyword}
    return run

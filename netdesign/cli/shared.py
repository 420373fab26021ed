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


def _network(
    model: o.Model,
    capacity: Annotated[int | None, _changes("Give every link this capacity.")] = None,
    scale: Annotated[float, _changes("Multiply every load.")] = 1.0,
    uniform_load: Annotated[
        float | None, _changes("Replace the demands by this load between every pair of nodes.")
    ] = None,
) -> "nd.Network":
    network = nd.load(model)
    if uniform_load is not None:
        network = network.with_uniform_traffic(uniform_load)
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

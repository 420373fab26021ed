"""What a release offered keeps working. The files in released/ are only ever added to.

`python -m tests.test_released` prints today's interface, for the next release's file.
"""

import dataclasses
import inspect
import json
import shutil
from pathlib import Path

import pytest
from typer.main import get_command

import netdesign as nd
from netdesign.cli.main import app

RELEASED = Path(__file__).parent / "released"


def signature(name, function):
    """A line for each parameter, so that more can be added."""
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, parameter in enumerate(parameters):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        # More keywords may come before a `**options`, whose place no caller can rely on.
        for own in range(position + 1) if parameter.kind == parameter.VAR_KEYWORD else [place]:
            yield f"{name}({own}: {parameter.name}{default})"


def members(name, kind):
    yield from (
        f"{name} is a {base.__name__}"
        for base in kind.__mro__
        if base in PUBLIC.values() and base is not kind
    )
    if issubclass(kind, Exception):
        return
    if not hasattr(kind, "to_dict") and kind is not nd.Traffic:  # those come from functions
        yield from signature(name, kind)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    yield from (f"{name}.{field.name}" for field in fields if field.name[0] != "_")
    for member in dir(kind):
        if member[0] != "_" and member not in ("extensions", "tree_flatten", "tree_unflatten"):
            own = getattr(kind, member)
            yield from signature(f"{name}.{member}", own) if callable(own) else [f"{name}.{member}"]


def flags(name, command):
    for own in command.params:
        yield from (f"{name} {flag}" for flag in (*own.opts, *own.secondary_opts))
    for word, below in getattr(command, "commands", {}).items():
        yield from flags(f"{name} {word}", below)


PUBLIC = {name: getattr(nd, name) for name in nd.__all__}
PUBLIC |= {f"cell.{name}": getattr(nd.cell, name) for name in nd.cell.__all__}


def interface():
    lines = set(flags("netdesign", get_command(app)))
    for name, own in PUBLIC.items():
        lines.update((members if inspect.isclass(own) else signature)(name, own))
    return lines


# One default is corrected. Under adaptive routing, 1.0's designs blocked up to four times their
# targets. So where no method is named, a design may now be made by simulation, and then takes the
# time that it needs. Naming the old defaults gives the old design.
CHANGED_DEFAULTS = {
    "method = 'reduced-load'": "method = None",
    "method = 'auto'": "method = None",
    "time_limit = 20.0": "time_limit = 'auto'",
}
DESIGNS = ("design_capacity(", "CapacityProgram", "design_limits(", "design_load(", "design_reserv")


def corrected(line):
    for old, new in CHANGED_DEFAULTS.items() if line.startswith(DESIGNS) else ():
        line = line.replace(old, new)
    if line.startswith("sensitivities("):  # which is still reduced load, for every model of 1.0
        line = line.replace("method = 'reduced-load'", "method = None")
    return line


def test_the_interface_has_all_that_was_released():
    released = (RELEASED / "interface-1.0.txt").read_text(encoding="utf-8").splitlines()
    assert "rank(2: events = 1000000)" in released
    assert sorted(set(map(corrected, released)) - interface()) == []


def test_the_interface_has_all_of_1_1():
    released = (RELEASED / "interface-1.1.txt").read_text(encoding="utf-8").splitlines()
    assert "design_capacity(keyword: choose_routes = False)" in released
    assert sorted(set(released) - interface()) == []


def test_a_format_1_model_opens_whole():
    network = nd.load(RELEASED / "model-1.yaml")
    assert network.to_dict() == json.loads((RELEASED / "model-1.json").read_text(encoding="utf-8"))
    assert nd.load(RELEASED / "model-1.json") == network
    assert network.routes["talk"] == [["AC"], ["AB", "BC"]]
    assert network.arrays.load.tolist() == [12.5, 2]
    assert network.arrays.capacity.tolist() == [40, 30, 24]
    assert network.arrays.accept.tolist() == [[1, 1, 0.5, 0]]


def holds(now, saved):
    if isinstance(saved, dict):
        return all(key in now and holds(now[key], part) for key, part in saved.items())
    return now == (pytest.approx(saved, rel=1e-6, abs=1e-9) if isinstance(saved, float) else saved)


def test_a_format_1_result_opens_and_keeps_its_layout():
    saved = json.loads((RELEASED / "design-1.json").read_text(encoding="utf-8"))
    network = nd.load(RELEASED / "design-1.json")
    assert [limit.calls for limit in network.limits] == [4, 11, 5, 5, 6]
    assert holds(nd.design_thresholds(network).to_dict(), saved)


def test_a_format_1_checkpoint_resumes(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(nd, "__version__", "99.0", raising=False)
    folder = shutil.copytree(RELEASED / "checkpoint-1", tmp_path / "checkpoint")
    network = nd.load(RELEASED / "design-1.json")
    result = nd.sweep(network, scales=[1, 2], checkpoint=folder, method="exact")
    assert result.resumed == 2
    assert result.table["mean_blocking"].iloc[0] == pytest.approx(0.006528950891)
    assert "has cases from netdesign 1.0.0" in caplog.text


def test_a_model_of_1_1_opens_whole():
    network = nd.load(RELEASED / "model-1.1.yaml")
    saved = json.loads((RELEASED / "model-1.1.json").read_text(encoding="utf-8"))
    assert network.to_dict() == saved
    assert nd.load(RELEASED / "model-1.1.json") == network
    assert network.routes["eager"] == [["AC"], ["AB", "BC"]]  # which takes fewer units
    assert (network.spectrum.guard, network.spectrum.converters) == (1, ("B",))
    assert (network.demands[0].retry, network.demands[1].sources) == (0.7, 6)


def test_a_result_of_1_1_opens_and_keeps_its_layout():
    saved = json.loads((RELEASED / "design-1.1.json").read_text(encoding="utf-8"))
    network = nd.load(RELEASED / "design-1.1.json")
    assert dict(zip(network.link_names, network.arrays.capacity, strict=True)) == saved["capacity"]
    design = nd.design_capacity(network, scales=[1, 1.5], failures="all", failure_blocking=0.05)
    assert holds(design.to_dict(), saved)


def test_a_checkpoint_of_1_1_resumes(tmp_path):
    folder = shutil.copytree(RELEASED / "checkpoint-1.1", tmp_path / "checkpoint")
    network, variants = nd.load(RELEASED / "model-1.1.yaml"), ["first-fit", "random"]
    result = nd.sweep(network, failures={"duct": ["AB", "BC"]}, compare=variants, checkpoint=folder)
    assert result.resumed == 4
    assert result.table["disconnected"].tolist() == [0, 0, 2, 2]
    assert result.table["bandwidth_blocking"].between(0, 1).all()


if __name__ == "__main__":
    print("\n".join(sorted(interface())))

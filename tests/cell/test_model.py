"""Classes that give a source, and the command line."""

import json
import math

import pytest
from typer.testing import CliRunner

import netdesign as nd
from netdesign import cell
from netdesign.cli.cell import app

VIDEO = {"kind": "ipp", "peak_rate": "1 Mbit/s", "mean_on": "10 ms", "mean_off": "30 ms"}


def model(method="two-scale", capacity=50, load=6, **changed):
    return {
        "cell": {"link_rate": "5 Mbit/s", "buffer": 40, "unit": "100 kbit/s", "method": method},
        "classes": [{"name": "video", "source": VIDEO, "max_loss": 1e-6} | changed],
        "links": [{"name": "L", "capacity": capacity}],
        "demands": [{"load": load, "routes": [["L"]], "max_blocking": 0.01}],
    }


@pytest.mark.parametrize("method", ["max-entropy", "two-scale", "exact"])
def test_verbs_use_the_derived_bandwidth(method):
    found = cell.effective_bandwidth(VIDEO, link_rate=5e6, buffer=40, max_loss=1e-6, method=method)
    network, units = nd.Network.from_dict(model(method)), math.ceil(found.bandwidth / 1e5)
    assert network.classes[0].bandwidth == units > 1
    assert cell.class_bandwidths(network).classes.loc["video", "units"] == units
    for copy in (network, network.with_limits([]), network.with_routing("sequential")):
        assert nd.evaluate(copy).mean_blocking == pytest.approx(nd.erlang_b(6, 50 // units))
    assert nd.design_capacity(network).capacity["L"] == units * nd.erlang_b_capacity(6, 0.01)


@pytest.mark.parametrize("name", ["m.yaml", "m.json"])
@pytest.mark.parametrize(
    "source",
    [
        VIDEO,
        VIDEO | {"kind": "on-off"},
        cell.MMPP([1e5, 0, 3e5], [1, 2, 3], [[0, 1, 0], [0, 0, 1], [0.5, 0.5, 0]]),
        cell.Descriptors(1e5, 1 / 3, 2),
    ],
)
def test_a_model_reloads_equal_with_its_source(source, name, tmp_path):
    network = nd.Network.from_dict(model("max-entropy", source=source, max_delay="900 us"))
    network.save(tmp_path / name)
    assert nd.load(tmp_path / name) == network
    assert "bandwidth" not in (tmp_path / name).read_text()
    assert nd.Network.from_dict(network.to_dict() | {"classes": network.classes}) == network


@pytest.mark.slow
def test_the_warning_reaches_every_result(tmp_path):
    network = nd.Network.from_dict(model("max-entropy"))
    design = nd.design_capacity(network, verify=50_000)
    for kind in ("html", "xlsx"):
        design.save(tmp_path / f"design.{kind}")
    assert "peak_rate" in (tmp_path / "design.html").read_text(encoding="utf-8")
    for result in (
        nd.evaluate(network),
        nd.sensitivities(network),
        nd.simulate(network, calls=10_000),
        nd.design_capacity(network),
        design,
        nd.pareto(network),
        cell.class_bandwidths(network),
    ):
        assert 'class "video" may be too low' in " ".join(str(result).split()), type(result)
        assert "may be too low" in result.to_json(), type(result)


def test_a_link_much_slower_than_that_of_the_derivation_gets_a_warning():
    fast = model(capacity=500)
    fast["cell"]["link_rate"] = "50 Mbit/s"
    network = nd.Network.from_dict(fast)
    assert network.warning is network.with_capacity(2000).warning is None
    assert 'Link "L" has 5 Mbit/s' in nd.evaluate(network.with_capacity(50)).warning
    calls = {cell.IPP(1e6, 10, 30): 50 // network.classes[0].bandwidth}
    assert cell.link_quality(calls, link_rate=5e6, buffer=40, method="exact").loss > 1e-5


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (model(bandwidth=1), 'both "bandwidth" and "source"'),
        (model(max_loss=None), 'needs "max_loss" or "max_delay"'),
        (model(source=None), 'needs "source"'),
        (model(max_loss=0), 'max_loss of class "video" must be more than 0'),
        (model(max_delay="1 ns"), 'class "video" gets no bandwidth. Not even one call'),
        (model(source="ipp"), 'source of class "video" must be a source, or a mapping'),
        (model(source=VIDEO | {"kind": "onoff"}), 'Did you mean "on-off"'),
        (model(source=VIDEO | {"mean_of": 1}), 'Did you mean "mean_off"'),
        (model(source={"kind": "poisson"}), 'needs "mean_rate"'),
        (model(source=VIDEO | {"mean_on": "3 min"}), 'mean_on has the unknown unit "min"'),
        (model("exact", source=VIDEO | {"kind": "on-off"}), "no Markovian form"),
        (model("exat"), 'method of cell cannot be "exat"'),
        (model() | {"cell": None}, "needs a section like"),
        (model() | {"cell": {"link_rate": 1e6, "buffer": 5}}, 'cell needs "unit"'),
    ],
)
def test_faults_name_their_place(data, words, tmp_path):
    (tmp_path / "m.json").write_text(json.dumps(data, indent=1))
    with pytest.raises(nd.ModelError, match=rf"m\.json, line \d+: .*{words}"):
        nd.load(tmp_path / "m.json")


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False).stdout


@pytest.mark.slow
def test_commands_give_what_the_functions_give(tmp_path):
    sources = {own.name: own.source for own in nd.load("example:bursty").classes}
    mix, calls = {sources["voice"]: 100, sources["video"]: 30}, "--calls voice=100,video=30"
    targets = {"max_loss": 1e-6, "max_delay": 2, "method": "two-scale"}
    traffic = cell.superpose(*(cell.Traffic.from_source(s, 8e6) for s in mix), calls=[100, 30])
    (tmp_path / "t").write_text("\n".join(str(n * n) for n in range(200)))
    slower = "--link-rate 7Mbit/s --method max-entropy"
    for line, expected in {
        "--rate 0.8 --buffer 10 --method exact": cell.quality(
            cell.Traffic(0.8, 1, 1), 10, method="exact"
        ),
        "--rate 0.5 --scv 9 --buffer 10": cell.quality(cell.Traffic(0.5, 9, 9), 10),
        "bandwidth example:bursty": cell.class_bandwidths(nd.load("example:bursty")),
        f"quality example:bursty {calls} {slower}": cell.link_quality(
            mix, link_rate=7e6, buffer=100
        ),
        f"simulate example:bursty {calls} --cells 1e4": cell.simulate(traffic, 100, cells=10**4),
        f"least-buffer example:bursty {calls}": cell.least_buffer(mix, link_rate=8e6, **targets),
        f"least-link-rate example:bursty {calls}": cell.least_link_rate(mix, buffer=100, **targets),
        "region example:bursty --points 3": cell.admissible_region(
            sources, link_rate=8e6, buffer=100, points=3, **targets
        ),
        f"estimate {tmp_path / 't'}": cell.estimate(tmp_path / "t"),
    }.items():
        assert json.loads(run(f"{line} --json")) == expected.to_dict()
        files = [tmp_path / f"out{kind}" for kind in expected.extensions() if kind != ".png"]
        assert run(line + "".join(f" --output {path}" for path in files)).strip() == str(expected)
        assert all(path.stat().st_size for path in files)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--rate 0.5", "Give --rate and --buffer"),
        ("--buffer 5 bandwidth example:bursty", 'after "bandwidth"'),
        ("bandwidth example:triangle", 'has a "source"'),
        ("quality example:bursty --calls vioce=3", 'Did you mean "voice"'),
    ],
)
def test_commands_refuse(line, words):
    with pytest.raises(nd.ModelError, match=words):
        run(line)


def test_every_function_is_in_the_manual(pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "cell.md").read_text(encoding="utf-8")
    assert [name for name in cell.__all__ if name[0].islower() and name not in manual] == []

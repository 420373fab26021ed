import json
import sys

import pandas as pd
import pytest

import netdesign as nd
from netdesign.cli.main import main


@pytest.fixture
def run(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(line):
        monkeypatch.setattr(sys, "argv", ["netdesign", *line.split()])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return call


@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("erlang --load 55 --blocking 2%", "Capacity  66 units"),
        ("erlang --load 10 --capacity 12", "Blocking  11.97%"),
        ("erlang --capacity 10 --blocking 0.02", "Load      5.084005 erlangs"),
        ("evaluate example:triangle --method reduced-load", "Mean blocking   3.639%"),
        ("sensitivities example:triangle --wrt capacity", "Change in mean blocking per unit"),
        ("sensitivities example:triangle --of demands", "Change in each demand's blocking"),
        ("design capacity example:triangle", "Cost            79"),
        ("pareto example:triangle --constraints cost=100 --points 5", "Front   5 designs"),
        ("design thresholds example:five_circuits", "Mean blocking     0.6529%"),
        ("design limits example:five_circuits --capacity 2", "Mean blocking"),
        ("design load example:cellular --no-tune --max-blocking 20%", "Load"),
        ("reversibility example:cellular", "Reversible"),
        ("simulate example:cellular --calls 1e4 --holding narrow=lognormal:2", "Mean blocking"),
        ("design reservation example:cellular --max-units 1 --calls 1e4", "Mean blocking"),
        ("design capacity example:five_circuits --max-blocking 5% --groups n5,n7", "Cost"),
        (
            "pareto example:cellular --vary reservation --max-units 1 --objectives "
            "blocking:new*,blocking:handover* --compromise blocking:new*=10%:20%",
            "Front",
        ),
        ("evaluate topozoo:Abilene --uniform-load 1 --capacity 0", "Mean blocking   100%"),
    ],
)
def test_the_answer_comes_first_and_json_is_alone(run, line, first):
    status, out, err = run(line)
    assert (status, err) == (0, "")
    assert out.startswith(first)
    assert json.loads(run(line + " --json")[1])["format"] == 1


def test_json_is_the_python_result(run):
    expected = nd.evaluate(nd.load("example:triangle", scale=2)).to_dict()
    assert json.loads(run("evaluate example:triangle --scale 2 --json")[1]) == expected


def test_outputs(run, tmp_path):
    files = " ".join(f"--output d.{kind}" for kind in ("yaml", "csv", "json", "png", "svg"))
    assert run(f"design capacity example:triangle --budget 90 {files}")[0] == 0
    saved = json.loads((tmp_path / "d.json").read_text())
    assert nd.load("d.yaml") == nd.load("d.json") == nd.Network.from_dict(saved["network"])
    assert pd.read_csv("d.csv", index_col="link")["capacity"].to_dict() == saved["capacity"]
    assert (tmp_path / "d.png").read_bytes().startswith(b"\x89PNG")
    assert "<svg" in (tmp_path / "d.svg").read_text()


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("evaluate absent.yaml", 2, "no such file"),
        ("erlang --load 5 --blocking 5", 2, "write 5%"),
        ("design capacity sndlib:brain --max-blocking 1%", 2, "--scale"),
        ("design capacity example:triangle --scale 20", 3, 'link "AC"'),
        ("design capacity sndlib:polska --output nowhere/d.csv", 2, "does not exist"),
        ("evaluate example:triangle --output d.doc", 2, "must end in"),
        ("convert absent.gml m.csv", 2, "must end in"),
        ("evaluate gabriel:5 --uniform-load 1 --gravity-load 1", 2, "only one of"),
        ("pareto example:triangle --constraints cost", 2, "NAME=LIMIT"),
    ],
)
def test_errors_are_one_line_with_an_exit_status(run, line, status, words):
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (status, "", 1)
    assert words in err


def test_convert_says_what_it_assumed_and_leaves_json_alone(run, tmp_path):
    (tmp_path / "links.csv").write_text("from;to;Mbit\nA;B;2,5\nB;C;4\n")
    (tmp_path / "loads.csv").write_text("from,to,load\nA,C,3\n")
    options = "--traffic loads.csv --columns capacity=Mbit --capacity-unit 2 --scale 2 --directed"
    status, out, err = run(f"convert links.csv m.yaml {options}")
    assert (status, out) == (0, "Wrote m.yaml: 2 links and 1 demand.\n")
    assert err.startswith("note: links.csv: capacities are rounded down") and err.count("\n") == 1
    network = nd.load("m.yaml")
    assert (network.arrays.capacity.tolist(), network.arrays.load.tolist()) == ([1, 2], [6])
    assert network.directed
    assert json.loads(run(f"convert links.csv m.json {options} --json")[1]) == network.to_dict()
    assert run("convert gabriel:10 m.yaml --gravity-load 30")[0] == 0
    assert nd.load("m.yaml").arrays.load.sum() == pytest.approx(30)


def test_no_answer_exits_with_4(run):
    model = {
        "classes": [{"name": "c", "bandwidth": 2000}],
        "links": [{"name": "l", "capacity": 4000}],
        "demands": [{"load": 1e15, "routes": [["l"]]}],
    }
    nd.Network.from_dict(model).save("m.yaml")
    assert run("evaluate m.yaml --method reduced-load")[0] == 4


def test_every_example_is_listed_and_loads(run):
    listed = json.loads(run("examples --json")[1])
    assert "example:triangle" in listed
    assert all(nd.load(name).demands and about for name, about in listed.items())

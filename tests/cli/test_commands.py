import json

import pandas as pd
import pytest

import netdesign as nd
from netdesign.cli.plot_kinds import PLOT_KINDS
from netdesign.results.base import Plotted, Result


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "first"),
    [
        ("erlang --load 55 --blocking 2%", "Capacity  66 units"),
        ("erlang --load 100 --blocking 2.5% --retry 50%", "Capacity  113 units"),
        (
            "erlang --rate 200/h --holding 3min --blocking 1%,2%,5%",
            "load  target_blocking  capacity  blocking  carried\n"
            "10                 1%        18   0.7142%    9.929\n"
            "10                 2%        17    1.295%    9.871\n",
        ),
        ("erlang --carried 17.2 --capacity 24", "Load      17.77621 erlangs"),
        ("erlang --load 10 --capacity 12", "Blocking  11.97%"),
        ("erlang --capacity 10 --blocking 0.02", "Load      5.084005 erlangs"),
        ("evaluate example:triangle --method reduced-load", "Mean blocking   3.639%"),
        ("evaluate example:star --method monte-carlo --seed 1 --precision 5%", "Mean blocking"),
        ("sensitivities example:triangle --wrt capacity", "Change in mean blocking per unit"),
        ("sensitivities example:triangle --of demands", "Change in each demand's blocking"),
        ("design capacity example:triangle", "Cost            79"),
        ("design capacity example:triangle --choose-routes", "Cost            79"),
        ("design routes example:triangle --capacity 60", "Routes"),
        (
            "pareto example:triangle --constraints cost=100 --points 5",
            "Finding  Lowering mean",
        ),
        ("design thresholds example:five_circuits", "Mean blocking     0.6529%"),
        ("design limits example:five_circuits --capacity 2", "Mean blocking"),
        ("design load example:cellular --no-tune --max-blocking new*=20%,handover1=5%", "Load"),
        ("reversibility example:cellular", "Reversible"),
        ("simulate example:cellular --calls 1e4 --holding narrow=lognormal:2", "Mean blocking"),
        ("design reservation example:cellular --max-units 1 --calls 1e4", "Mean blocking"),
        ("design capacity example:five_circuits --max-blocking 5% --groups n5,n7", "Cost"),
        (
            "pareto example:cellular --vary reservation --max-units 1 --objectives "
            "blocking:new*,blocking:handover* --compromise blocking:new*=10%:20%",
            "Finding",
        ),
        ("rank example:cellular --events 1e4", "Best"),
        ("select example:triangle --grid AB=30..40:5 --events 1e5", "Winner"),
        ("adapt example:five_circuits --steps 3 --calls 100", "Online run"),
        (
            "sweep example:triangle --scales 1,2 --method reduced-load",
            "Worst",
        ),
        ("evaluate gabriel:10 --uniform-load 1 --capacity 0", "Mean blocking   100%"),
    ],
)
def test_the_answer_comes_first_and_json_is_alone(run, monkeypatch, line, first):
    results, to_json = [], Result.to_json
    monkeypatch.setattr(Result, "to_json", lambda self: results.append(self) or to_json(self))
    status, out, err = run(line)
    assert (status, err) == (0, "")
    assert out.startswith(first)
    assert json.loads(run(line + " --json")[1])["format"] == 1
    kinds = results[0].plot_kinds() if isinstance(results[0], Plotted) else ()
    offered = PLOT_KINDS.get(type(results[0]).__name__, ())
    assert {kind.partition(":")[0] for kind in kinds} <= set(offered)


def test_json_is_the_python_result(run):
    expected = nd.evaluate(nd.load("example:triangle", scale=2)).to_dict()
    assert json.loads(run("evaluate example:triangle --scale 2 --json")[1]) == expected


def test_policy_commands_give_the_python_results(run, tmp_path):
    network, grid = nd.load("example:triangle"), {"AB": [30, 35, 40], "voice": [0, 2]}
    policies = nd.policy_grid(grid)
    policies.to_csv(tmp_path / "p.csv")
    tuned = nd.load("example:five_circuits")
    for line, expected in [
        (
            "rank example:triangle --grid AB=30..40:5 --grid voice=0/2 --events 1e4 --seed 2",
            nd.rank(network, policies, 1e4, seed=2),
        ),
        (
            "select example:triangle --policies p.csv --events 1e5 --keep 2",
            nd.select_policy(network, "p.csv", 1e5, keep=2),
        ),
        (
            "adapt example:five_circuits --start 1 --steps 4 --calls 200 --seed 1",
            nd.adapt_thresholds(tuned, 1, 4, calls=200, seed=1),
        ),
    ]:
        assert json.loads(run(f"{line} --json")[1]) == expected.to_dict()


def test_a_sweep_reads_each_traffic_file_as_asked_and_resumes(run, tmp_path):
    (tmp_path / "links.csv").write_text("name,from,to,capacity\nx,A,B,4\ny,B,C,4\n")
    (tmp_path / "day.csv").write_text("from,to,busy\nA,C,3\n")
    (tmp_path / "night.csv").write_text("from,to,busy\nA,B,1\n")
    line = (
        "sweep links.csv --traffic day.csv --traffic night.csv --columns load=busy --failures x+y "
        "--scales 0.1..0.3:0.1 --checkpoint kept --json"
    )
    first, (_, out, err) = json.loads(run(line)[1]), run(line)
    assert json.loads(out) == first | {"resumed": 12} and "12 of 12 cases" in err
    table = pd.DataFrame(first["table"].values())
    assert list(table["scale"][:6:2]) == [0.1, 0.2, 0.3]
    assert table["mean_blocking"][4] == pytest.approx(nd.erlang_b(0.9, 4))
    assert list(table.loc[11, ["traffic", "failed_link", "mean_blocking"]]) == [
        "night.csv",
        "x+y",
        1,
    ]


def test_plot_chooses_the_picture_and_spares_the_other_outputs(run, tmp_path):
    assert run("evaluate example:triangle --plot demands --output d.svg --output d.csv")[0] == 0
    assert "Blocking of each demand" in (tmp_path / "d.svg").read_text()
    status, out, err = run(
        "sensitivities example:triangle --plot gain --output s.svg --output s.csv"
    )
    assert status == 2 and out and "For this model" in err
    assert {path.name for path in tmp_path.iterdir()} == {"d.svg", "d.csv", "s.csv"}


def test_a_link_into_a_missing_folder_is_refused_before_the_run(run, tmp_path):
    (tmp_path / "d.csv").symlink_to(tmp_path / "gone" / "d.csv")
    assert "is a link into" in run("evaluate absent.yaml --output d.csv")[2]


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
        ("rank example:triangle --grid AB=9..1", 2, "takes a range"),
        ("rank example:triangle --sample 5", 2, "Give --grid too"),
        ("select example:triangle --grid AB=1 --policies p.csv", 2, "either"),
        ("adapt example:five_circuits --load-changes 5", 2, "STEP:LOADS"),
        ("sweep example:triangle --scales 1..2", 2, "FIRST..LAST:STEP"),
        ("sweep example:triangle --scales 1 --budget 5", 2, 'evaluate takes no "budget"'),
        ("sweep example:triangle --failures AB+XY", 2, 'link "XY"'),
        ("simulate example:triangle --workers 2 --scheduler here", 2, "either"),
        ("rank example:cellular --workers 0", 2, "1 or more"),
        ("select example:cellular --scheduler here", 2, "tcp://HOST"),
        # These come before the model is read.
        ("evaluate absent.yaml --plot demand --output d.png", 2, 'Did you mean "demands"'),
        ("evaluate absent.yaml --plot demands --output d.csv", 2, "Add --output"),
        pytest.param(f"evaluate absent.yaml --output {'d' * 300}.csv", 2, "too long", id="long"),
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

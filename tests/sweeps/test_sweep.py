import json
import signal

import numpy as np
import pandas as pd
import pytest

import netdesign as nd
from netdesign.design.capacity import stages

# A triangle with a spur to D.
MODEL = {
    "links": [{"name": n, "ends": list(n), "capacity": 6} for n in ("AB", "BC", "AC", "CD")],
    "demands": [
        {"name": "ab", "ends": ["A", "B"], "load": 2},
        {"name": "cd", "ends": ["C", "D"], "load": 1},
    ],
}
SPUR = nd.Network.from_dict(MODEL)


def erlang_b(load, capacity):
    blocking = 1.0
    for units in range(1, capacity + 1):
        blocking = load * blocking / (units + load * blocking)
    return blocking


def test_every_combination_against_erlang_b():
    traffic = {"day": SPUR, "night": {("A", "B"): 0.5}}
    result = nd.sweep(SPUR, traffic=traffic, scales=[1, 2], targets=["1%"], failures="all")
    table = result.table
    assert result.axes == ("traffic", "scale", "target_blocking", "failed_link")
    assert list(table["failed_link"]) == ["(none)", "AB", "BC", "AC", "CD"] * 4
    for case, row in table.iterrows():
        loads = {"ab": 2, "cd": 1} if row["traffic"] == "day" else {"A-B": 0.5}
        expected = {name: erlang_b(load * row["scale"], 6) for name, load in loads.items()}
        if cut := row["failed_link"] == "CD" and "cd" in loads:
            expected["cd"] = 1
        blocking = list(expected.values())
        assert result.blocking.loc[case].dropna().to_dict() == pytest.approx(expected)
        assert row["mean_blocking"] == pytest.approx(
            np.average(blocking, weights=[*loads.values()])
        )
        assert row["targets_missed"] == sum(own > 0.01 for own in blocking)
        assert (row["rerouted"], row["disconnected"]) == (row["failed_link"] == "AB", cut)
    assert set(table["status"]) == {"done"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("run", "options"),
    [
        ("evaluate", {"method": "reduced-load"}),
        ("evaluate", {"method": "asymptotic"}),
        ("simulate", {"calls": 1e4}),
        ("design_thresholds", {}),
        ("design_limits", {}),
        ("design_reservation", {"max_units": 1}),
        ("design_load", {"max_blocking": "5%"}),
    ],
)
def test_a_disconnected_demand_is_wholly_blocked_in_every_run(run, options):
    result = nd.sweep(SPUR, run, failures="CD", **options)
    intact = getattr(nd, run)(SPUR, **options)
    assert result.table["mean_blocking"][0] == getattr(intact, "evaluation", intact).mean_blocking
    assert result.table["reason"].isna().all()
    assert result.blocking["cd"][1] == pytest.approx(1, abs=1e-9)


def test_designs_buy_nothing_on_a_failed_link_and_an_infeasible_case_is_a_row():
    links = [link | {"max_capacity": 12} for link in MODEL["links"]]
    network = nd.Network.from_dict(MODEL | {"links": links}).with_max_blocking(0.5)
    result = nd.sweep(network, nd.design_capacity, targets=[0.01, 1e-12], failures=["AB", "CD"])
    table = result.table
    assert list(table["status"]) == ["optimal"] * 3 + ["infeasible"] * 3
    assert erlang_b(2, 7) < 0.005 < 0.01 < erlang_b(2, 6) and erlang_b(1, 5) < 0.01 < erlang_b(1, 4)
    assert result.designs[:3].to_numpy().tolist() == [[7, 0, 0, 5], [0, 7, 7, 5], [7, 0, 0, 0]]
    assert list(table["targets_missed"][:3]) == [0, 0, 1]
    assert "max_capacity" in table["reason"][3] and "max_capacity" in str(result)
    assert result.plot_kinds()[0] == "cost"


def test_an_unforeseen_error_is_a_row_and_is_tried_again(monkeypatch, tmp_path):
    from netdesign.blocking import evaluation

    def prepare(network, method, real=evaluation.Evaluator):
        if network.arrays.load[0] == 4:
            raise MemoryError("no room")
        return real(network, method)

    with monkeypatch.context() as patched:
        patched.setattr(evaluation, "Evaluator", prepare)
        table = nd.sweep(SPUR, scales=[1, 2, 3], checkpoint=tmp_path).table
    assert list(table["status"]) == ["done", "failed", "done"]
    assert table["reason"][1] == "MemoryError: no room" and np.isnan(table["mean_blocking"][1])
    again = nd.sweep(SPUR, scales=[1, 2, 3], checkpoint=tmp_path)
    assert (again.resumed, set(again.table["status"])) == (2, {"done"})


def test_ctrl_c_in_a_design_ends_the_sweep_and_keeps_no_unfinished_case(monkeypatch, tmp_path):
    monkeypatch.setattr(stages, "PROVING", (lambda search: signal.raise_signal(signal.SIGINT),))
    with pytest.raises(KeyboardInterrupt):
        nd.sweep(SPUR, "design_capacity", targets=[0.01, 0.02], checkpoint=tmp_path)
    assert not list(tmp_path.iterdir())
    assert signal.set_wakeup_fd(-1) == -1


def test_a_checkpoint_refuses_any_other_sweep(tmp_path):
    same = {"scales": [1, 2], "failures": ["AB"], "checkpoint": tmp_path}
    first = nd.sweep(SPUR, **same)
    for network, changes, words in [
        (SPUR.with_capacity({"CD": 7}), {}, "model or traffic"),
        (SPUR, {"scales": [2, 1]}, "scales"),
        (SPUR, {"targets": 0.01}, "targets"),
        (SPUR, {"reroute": False}, "failures"),
        (SPUR, {"method": "reduced-load"}, "options"),
        (SPUR, {"run": "simulate"}, "run"),
    ]:
        with pytest.raises(nd.ModelError, match=f"differs in its {words}\\."):
            nd.sweep(network, **same | changes)
    (tmp_path / "case-0.json").write_text('{"check": "')
    (tmp_path / "case-1.json").write_bytes((tmp_path / "case-2.json").read_bytes())
    again = nd.sweep(SPUR, **same)
    assert again.resumed == 2 and again.table.equals(first.table)
    (tmp_path / "sweep.json").write_text('{"format": 2}')
    with pytest.raises(nd.ModelError, match="has format 2"):
        nd.sweep(SPUR, **same)
    (tmp_path / "sweep.json").unlink()
    with pytest.raises(nd.ModelError, match="holds other files"):
        nd.sweep(SPUR, **same)


@pytest.mark.slow
def test_a_design_read_back_is_the_same(tmp_path):
    limited = SPUR.with_limits([{"name": "soft", "demands": ["ab"], "accept": [1, 1, 0.5]}])
    first, second = (
        nd.sweep(limited, "design_limits", scales=1, checkpoint=tmp_path) for _ in "12"
    )
    assert second.to_dict() == first.to_dict() | {"resumed": 1}
    assert second.designs.equals(first.designs)


def test_a_checkpoint_in_the_cache_lasts_until_the_sweep_ends(monkeypatch, tmp_path):
    monkeypatch.setenv("NETDESIGN_CACHE", str(tmp_path))
    with pytest.raises(ZeroDivisionError):
        nd.sweep(SPUR, scales=[1, 2], checkpoint=True, progress=lambda done: 1 / 0)
    assert nd.sweep(SPUR, scales=[1, 2], checkpoint=True).resumed == 1
    assert not list((tmp_path / "sweeps").iterdir())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "nothing to sweep"),
        ({"scale": [1, 2]}, 'Did you mean "scales"'),
        ({"scales": []}, "is empty"),
        ({"scales": [1, -1]}, "0 or more"),
        ({"targets": [5]}, "write 5%"),
        ({"targets": 0.1, "max_blocking": 0.1}, "only one"),
        ({"failures": ["BA"]}, 'Did you mean "AB"'),
        ({"scales": 1, "reroute": False}, "Give failures"),
        ({"scales": 1, "run": "capacity"}, 'Did you mean "design_capacity"'),
        ({"scales": [1, 2], "method": "exakt"}, 'Did you mean "exact"'),
        ({"scales": [1, 2], "run": "design_capacity"}, "nothing to design for"),
        ({"traffic": pd.DataFrame()}, "list of matrices"),
        ({"traffic": {"peak": {("A", "Z"): 1}}}, 'traffic "peak"'),
        ({"traffic": [nd.load("example:triangle")]}, "other links"),
        ({"scales": range(1000), "targets": np.linspace(0.01, 0.5, 200)}, "200,000 cases"),
        ({"scales": 1, "checkpoint": __file__}, "cannot be a checkpoint"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(nd.NetdesignError, match=words):
        nd.sweep(SPUR, **arguments)


def test_plots_show_the_table_and_every_file_is_written(tmp_path):
    result = nd.sweep(SPUR, scales=[3, 1, 2], failures="all")
    figure = result.plot()
    labels = [label.get_text() for label in figure.legends[0].get_texts()]
    assert labels == ["intact", "AB down", "BC down", "AC down", "CD down"]
    drawn = figure.axes[0].lines[-1].get_xydata().tolist()
    last = result.table.query("failed_link == 'CD'")[["scale", "mean_blocking"]]
    assert drawn == sorted(last.to_numpy().tolist())
    bars = nd.sweep(SPUR, failures="all").plot().axes[0]
    assert bars.get_yticklabels()[-1].get_text() == "CD down"
    for extension in result.extensions():
        result.save(tmp_path / f"sweep{extension}")
    assert json.loads((tmp_path / "sweep.json").read_text())["table"]["4"]["disconnected"] == 1
    assert pd.read_csv(tmp_path / "sweep.csv")["failed_link"].equals(result.table["failed_link"])


def test_a_target_for_a_demand_that_one_period_lacks_fails_only_that_case():
    network = nd.Network.from_dict({"links": [{"ends": [*e], "capacity": 4} for e in ("AB", "BC")]})
    traffic = {"day": {("A", "B"): 2}, "night": {("B", "C"): 1}}
    result = nd.sweep(network, traffic=traffic, max_blocking={"A-B": 0.1})
    assert result.table["status"].tolist() == ["done", "failed"]

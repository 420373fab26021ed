"""Every study at a small size, with a number that it prints checked against another source."""

import importlib
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import netdesign as nd
from tests import oracles

STUDIES = Path(__file__).parent.parent / "studies"
HELPERS = {"timing", "networks", "adaptive_networks", "compiled_loops"}

pytestmark = pytest.mark.slow


class Output(str):
    def numbers(self, pattern):
        """The numbers where `pattern` has `#`, with a row for each match. There must be one."""
        number = r"(?<![\d.,])(-?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?)"
        found = re.findall(pattern.replace("#", number), self, re.MULTILINE)
        assert found, self
        return np.char.replace(np.reshape(found, (len(found), -1)), ",", "").astype(float)

    def number(self, pattern):
        return self.numbers(pattern)[0, 0]


@pytest.fixture
def study(request, monkeypatch):
    """The module that the test is named after."""
    for folder in (STUDIES, STUDIES / "benchmarks"):
        monkeypatch.syspath_prepend(folder)
    return importlib.import_module(request.node.name.removeprefix("test_"))


@pytest.fixture
def run(study, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def main(*arguments, **options):
        study.main(*arguments, **options)
        return Output(capfd.readouterr().out)

    return main


def test_no_study_is_left_out():
    names = {f"test_{path.stem}" for path in STUDIES.rglob("*.py") if path.stem not in HELPERS}
    assert len(names) > 20
    assert names - set(globals()) == set()


def test_a_number_is_read_whole():
    assert Output("10.00% above, 1,200.5 and 3e-15").number("#% above") == 10
    assert Output("1,200.5 and 3e-15").numbers("# and #").tolist() == [[1200.5, 3e-15]]


def test_backbone(run):
    out = run("polska", 0.02, 2000)
    cost, bound = out.number("^Cost +#"), out.number(r"is below\s+#")
    assert 0.998 * cost <= bound <= cost
    assert 0.9 < out.number("^Worst blocking +#%") <= 1
    ladder = out.numbers("% costs #").ravel()
    assert list(ladder) == sorted(ladder)
    assert ladder[1] < cost < ladder[2]  # its mean blocking is between 1% and 0.1%


def test_cellular_admission(run):
    ours, by_equation_4 = run(12, 0.1).numbers(r"# \(#\)").T
    assert len(ours) == 16
    assert ours == approx(by_equation_4, abs=1e-6)


def test_cell_mixes(run):
    exact, printed = run(10_000).numbers(r"# \(printed #\)").T
    assert np.median(np.abs(np.log10(exact / printed))) < 0.3


def test_link_failures(run):
    out = run("pdh")
    assert out.number("^Sweep +# cases") == 3 * (len(nd.load("sndlib:pdh").links) + 1)
    # Without rerouting, the failed link's one demand is lost, and the others keep their 1%.
    pdh = nd.load("sndlib:pdh")
    lost = sum(
        share
        for share, routes in zip(pdh.arrays.share, pdh.routes.values(), strict=True)
        if "N2-N9" in routes[0]
    )
    assert out.number(r"^N2-N9 +\S+ +#%") == approx(100 * (lost + 0.01 * (1 - lost)), abs=0.1)


def test_ordinal(run):
    out = run(10_000, seeds=1)
    assert out.numbers("best #, 80th #").tolist() == [[0.358, 0.365]]
    assert out.number("# policies leave room") == 87


def test_clock_queues(run):
    places, simulated, exact = run(10_000).numbers(r"^ +# +# #$").T
    assert exact == approx(1 / (places + 1), abs=1e-4)
    assert simulated == approx(exact, abs=0.015)


def test_online_thresholds(run):
    out = run(seeds=1, cases=1)
    assert out.number("#% above the optimum") == 0
    assert out.numbers("^8 +# +# +# +# +# +#").tolist() == [[4, 11, 5, 5, 6, 0.0065]]


def test_five_circuits(run):
    ours, printed = run(0.5).numbers(r"\]\) +# \(#\)").T
    assert len(ours) == 17
    assert list(ours) == list(printed)


def test_five_node_mesh(run):
    ours, printed = run(calls=20_000, max_units=1).numbers(r"^0-3 class\d +# \(#\)")[:6].T
    assert ours == approx(printed, abs=0.02)


def test_accuracy(run):
    simulated, model, rms, worst = run(10_000, most_cases=1).numbers(r"load 8 +# +# +# +#")[0]
    assert abs(simulated - model) <= rms <= worst < 0.03


def test_capacity(run):
    gap, _, worst = run("pdh").numbers("optimal +#% +#% +#%")[0]
    assert gap == 0
    assert 0.9 < worst <= 1


def test_cases(run, tmp_path):
    (hours := tmp_path / "hours.csv").write_text(
        "from,to,h09,h21\nATLAng,HSTNng,9,2\nATLAng,WASHng,1,7\nNYCMng,HSTNng,3,1\n"
    )
    out = run("plan", "periods", f"day={hours}", name="pdh", periods=1)
    assert out.number("^Cost +#") == 450_004  # as found by trimming the envelope, link by link
    counts = out.numbers("# targets missed in # cases").tolist()
    assert counts == [[0, 36], [0, 35], [0, 2], [2, 2], [0, 2]]
    assert out.number("busiest period: cost #") < out.number("2 periods: cost #")
    assert out.number("2 periods: cost #") < out.number("peaks: cost #")


def test_cell_decision(run):
    decision, exact, ratio = run(100, 1).numbers(r"decision +# us, exact +# ms: 1/#").T
    assert ratio == approx(1000 * exact / decision, rel=0.1)


def test_cell_trust(run):
    warned, too_low = run(100_000, 61).numbers("10 times too low: # of # warned").T
    assert too_low.sum() > 0
    assert list(warned) == list(too_low)


def test_correlated(study, monkeypatch):
    monkeypatch.setattr(study, "SAMPLING", 1e8)
    rms = (study.errors_of(nd.load("sndlib:polska", scale=0.02), 0.01) ** 2).mean() ** 0.5
    assert rms["correlated"] < 0.015 and 0.05 < rms["reduced-load"] < 0.12


def test_designs_by_simulation(run, study, capfd):
    ratio, worst, width = run("wards").numbers(r"wards \| # \| # ± #")[0]
    assert ratio < 1 and 0.8 < worst + width <= 1.1
    study.wrongly_accepted(seeds=2)
    assert Output(capfd.readouterr().out).numbers("# of # designs.* and # of").tolist() == [
        [2, 2, 0]
    ]


def test_exact(run):
    differences = run(4, 10).numbers("Relative difference #")
    assert len(differences) == 2
    assert differences.max() < 1e-12


def test_fixed_point(run):
    """The script itself holds every contender to our answer."""
    row = run("pdh", rounds=1, classes=(1,)).numbers("^pdh +# +# +# +# +# +# +#")
    assert row.shape == (1, 7)
    assert (row[0, [0, 3, 6]] > 0).all()


def test_front(run):
    out = run("pdh", 300, 1, 2000)
    beaten, points = out.numbers("dominates # of all its #")[0]
    assert beaten == points > 5
    assert out.number("our cheapest design.* dearer at #") == 0


def test_monte_carlo(run):
    out = run("pdh", seeds=2, scales=(1,))
    assert out.number("to #: ") == approx(0.022922, rel=0.05)  # by Ross and Wang
    assert out.number("# times less variance") > 20
    assert (out.numbers("every demand to #%") <= 5).all()


def test_ranking(run):
    """The script itself holds the loop's counts to ours."""
    assert run((1, 100), 10_000, rounds=1).numbers("^ +# +# +# +#$")[:, 0].tolist() == [1, 100]


def test_records(run):
    out = run(30_000)
    assert out.numbers("GB +#$").ravel() == approx([out.number("of # erlangs")] * 3, rel=0.04)


def test_routes(run, tmp_path):
    nd.Network.from_matrix([[0, 9, 0.5], [0, 0, 9], [0, 0, 0]]).save(path := tmp_path / "mesh.yaml")
    out = run(str(path))
    given, chosen, worst = out.numbers(r"mesh.yaml +# +# .* #% +\S+$")[0]
    assert chosen < given and worst <= 1
    before, after = out.numbers("from #% to #%")[0]
    assert after <= before


def test_run(run, study, tmp_path, monkeypatch):
    assert all((STUDIES / "benchmarks" / f"{name}.py").exists() for name in study.TIMED.split())
    for name, power in (("first", 3), ("second", 5)):
        (tmp_path / f"{name}.py").write_text(f"print(2 ** {power})")
    monkeypatch.setattr(study, "__file__", str(tmp_path / "run.py"))
    assert run("second", "first").numbers("^#$").ravel().tolist() == [32, 8]


def test_scale(run, study):
    nodes, demands, entries = run((10,)).numbers("^ +# +# +# ")[0]
    routes = study.gabriel_graph(10).with_uniform_traffic(1).routes.values()
    assert (nodes, demands, entries) == (10, 45, sum(len(own[0]) for own in routes))


def test_proofs(run):
    out = run("gap", "budget", names=("pdh",), budgets=(60_000,))
    assert out.number("pdh at 2 +# +0.000%") == approx(
        nd.design_capacity(importlib.import_module("networks").at_two("pdh"), 0.01).cost
    )
    assert out.number(r"60,000 +\S+ +#%") < 100


def test_slow_fronts(run):
    out = run(time_limit=0)
    assert out.numbers("# variables").ravel().tolist() == [17, 17, 56]


def test_compiling(run):
    assert run("exact, triangle").numbers("triangle +# +# ")[0, 1] == 0


def test_workers(run):
    """The script itself holds the designs of two workers to those of one."""
    one, two, ratio = run("sndlib:pdh", 1, ("local",)).numbers("local +# s +# s +#")[0]
    assert ratio == approx(one / two, rel=0.1)


def test_simulation(run):
    out = run("pdh", 50_000)
    for simulator in ("netdesign", "Ciw"):
        assert out.number(f"{simulator} +#, ") == approx(oracles.erlang_b(10, 12), abs=0.015)


def test_stages(run, study):
    cases = study.cases()
    del cases["logarithm"]  # it would empty JAX's caches for the tests that follow
    for _, change in cases.values():
        with change:  # raises if it would replace a name that has gone
            pass
    out = run("enumerate")
    assert out.number("with +#, gap 0.000%") <= out.number("without +#, no bound")


def test_startup(run):
    out = run(str(STUDIES.parent), ("--help",), 1)
    again, other, ratio = out.numbers(r"--help +\S+ +#s +\S+ +#s +#")[0]
    assert ratio == approx(again / other, rel=0.1)


def test_thresholds(run):
    first, second = run("pdh").numbers("optimal, mean blocking #%").ravel()
    assert 0 < first == second < 1


def test_callers(run, study, monkeypatch):
    monkeypatch.setattr(study, "SCALES", {"pdh": 0.02})
    monkeypatch.setattr(study, "TARGETS", [0.1])
    monkeypatch.setattr(study, "kinds", lambda network: {"own": network.with_callers(retry=0.7)})
    assert run().number(r"own \| 10% \| #") == approx(1, abs=0.03)  # its routes have one link each


def test_optical(run):
    out = run(500_000)
    assert out.number("^nsfnet, 5 shortest paths +#") == approx(5.00, abs=0.29)
    assert out.number("^cost239, 5 shortest paths +#") == approx(6.69, abs=0.35)
    assert out.number("NetworkX's 5 paths +#") == approx(4.01, abs=0.22)
    assert (out.numbers("by units +#") < 2).sum() == 2


def test_spectrum(run, study, monkeypatch):
    monkeypatch.setattr(study, "CALLS", 500_000)
    monkeypatch.setattr(study, "SCALES", {"nsfnet": [0.75]})
    monkeypatch.setattr(study, "OPTIONS", {"verify": 200_000})
    before, after = run("slots", "nsfnet").numbers("#% to #%")[0]
    assert after < 0.6 * before

"""What each long run keeps when `progress` says that it is enough, as it does after Ctrl-C."""

import numpy as np
import pandas as pd
import pytest

import netdesign as nd
from netdesign.blocking import simulated
from netdesign.blocking.kernels import sampled_form, simulated_state
from netdesign.errors import Enough
from netdesign.formats.records import blocks
from netdesign.simulation import cells
from tests import oracles

pytestmark = pytest.mark.slow

ONE_LINK = {"links": [{"name": "L", "capacity": 4}], "demands": [{"load": 2, "routes": [["L"]]}]}


def past(part):
    return enough_after(lambda done: done[-1] > part)


def enough_after(reports):
    done = []

    def progress(part):
        done.append(part)
        if reports(done):
            raise Enough

    return progress


@pytest.mark.parametrize("executor", [None, 2])
def test_a_stopped_ranking_has_the_figures_of_what_it_ran(executor):
    network = nd.load("example:five_circuits").with_capacity(3)
    policies = nd.policy_grid({"n5": [2, 6]})
    ranking = nd.rank(network, policies, 2_000_000, executor=executor, progress=past(0.49))
    assert 800_000 <= ranking.events <= 1_000_000 and "It was stopped" in ranking.warning
    exact = nd.rank(network, policies, method="exact").table["mean_blocking"].to_numpy()
    assert ranking.table["mean_blocking"].to_numpy() == pytest.approx(exact, rel=0.03)
    assert (abs(ranking.table["mean_blocking"] - exact) < 2 * ranking.table["half_width"]).all()


@pytest.mark.parametrize(
    ("method", "module", "result"),
    [("simulation", simulated_state, "measure"), ("monte-carlo", sampled_form, "read")],
)
def test_a_stopped_estimate_has_a_true_interval(method, module, result, monkeypatch):
    network, results, make = nd.load("example:triangle"), [], getattr(module, result)
    monkeypatch.setattr(module, result, lambda *own: results.append(make(*own)) or results[-1])
    progress = enough_after(lambda done: results)
    stopped = nd.evaluate(network, method=method, precision=1e-5, progress=progress)
    assert stopped.warning.startswith("It was stopped early.")
    error = abs(stopped.mean_blocking - nd.evaluate(network).mean_blocking)
    assert error < 2 * stopped.mean_half_width


def test_a_stopped_ranking_with_packets_is_a_shorter_one():
    network, policies = nd.load("example:voice_and_data"), nd.policy_grid({"Y3": [0, 4, 8]})
    stopped = nd.rank(network, policies, 2_000_000, objective="delay", progress=past(0.6)).table
    whole = nd.rank(network, policies, 2_000_000, objective="delay", seed=1).table
    assert stopped["saturated"].tolist() == whole["saturated"].tolist()
    assert stopped["delay"].tolist() == pytest.approx(whole["delay"].tolist(), rel=0.3)


def test_a_stopped_ranking_by_formula_has_the_first_policies():
    network, policies = nd.Network.from_dict(ONE_LINK).with_load(200), {"L": range(1, 601)}
    ranking = nd.rank(network, policies, method="reduced-load", progress=past(0.1))
    assert ranking.warning == "It was stopped after the first 256 of 600 policies."
    expected = [oracles.erlang_b(200, capacity) for capacity in range(1, 257)]
    assert ranking.table["mean_blocking"].tolist() == pytest.approx(expected, rel=1e-9)
    assert ranking.network(ranking.winner).links[0].capacity == 256


@pytest.mark.parametrize(("part", "words"), [(0.05, "only a brief run"), (0.6, "of the events")])
def test_a_stopped_selection_still_names_the_winner(part, words):
    network = nd.Network.from_dict(ONE_LINK)
    found = nd.select_policy(network, {"L": [2, 6, 4, 5]}, 2e7, keep=2, progress=past(part))
    assert (found.policy["L"], found.contenders) == (6, ())
    assert words in found.warning and found.final.events < 1.2e7
    best = found.table.iloc[0]
    assert abs(best["mean_blocking"] - oracles.erlang_b(2, 6)) < 2 * best["half_width"]


def test_a_simulation_stopped_on_workers_is_the_shorter_one(monkeypatch):
    monkeypatch.setattr(simulated, "_CHUNKS_SENT", 2)
    network, options = nd.Network.from_dict(ONE_LINK), {"warm_up": 50, "replications": 2}
    stopped = nd.simulate(network, 1e7, executor=2, progress=past(0.2), **options)
    assert 2e6 < stopped.calls < 3e6 and stopped.warning.startswith("It was stopped")
    assert stopped.demands.equals(nd.simulate(network, stopped.calls, **options).demands)


def test_stopped_sensitivities_have_the_links_that_were_reached(tmp_path):
    network, options = nd.load("example:triangle"), {"wrt": "capacity", "of": "demands"}
    stopped = nd.sensitivities(network, method="simulation", progress=past(0.5), **options)
    exact = nd.sensitivities(network, method="exact", **options).derivatives
    assert stopped.derivatives.isna().all().tolist() == [False, False, True]
    assert not (abs(stopped.derivatives - exact) > 2 * stopped.half_width + 1e-12).any(axis=None)
    assert "stopped after 2 of 3 links" in str(stopped) and "nan" not in str(stopped).lower()
    stopped.save(tmp_path / "stopped.html")


def test_a_stopped_cell_simulation_has_a_true_interval(monkeypatch):
    monkeypatch.setattr(cells, "_CHUNK", 10_000)
    traffic = nd.cell.Traffic(0.9, 1, 1)
    stopped = nd.cell.simulate(traffic, 8, cells=4e6, progress=past(0.5))
    assert (stopped.cells, stopped.warning) == (2e6, "It was stopped after 50% of the cells.")
    exact = nd.cell.quality(traffic, 8, method="exact")
    assert abs(stopped.loss - exact.loss) < 2 * stopped.loss_half_width < 0.1 * exact.loss


def test_a_stopped_region_is_the_start_of_the_whole():
    sources = {name: nd.cell.Poisson(mean_rate=rate) for name, rate in (("a", 6e4), ("b", 9e4))}
    link = {"link_rate": 2e6, "buffer": 30, "max_loss": 1e-6, "points": 5}
    stopped = nd.cell.admissible_region(sources, progress=past(0.5), **link)
    assert stopped.table.equals(nd.cell.admissible_region(sources, **link).table.head(3))
    assert stopped.warning == "It was stopped after 60% of the edge."


def test_stopped_records_give_the_loads_of_the_days_that_were_read(tmp_path, monkeypatch):
    monkeypatch.setattr(blocks, "_ROWS", 10_000)
    starts = pd.date_range("2025-03-03", periods=100_000, freq="10s")
    pd.DataFrame({"time": starts, "duration": 70}).to_csv(path := tmp_path / "c.csv", index=False)
    stopped = nd.measure_traffic(path, progress=past(0.4))
    assert 40_000 < stopped.calls < 70_000
    assert f"after the first {stopped.calls:,} records" in stopped.warning
    assert np.allclose(stopped.hours["load"], 7, rtol=0.01)

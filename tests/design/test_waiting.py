"""What keeps a user from waiting: few limits at first, settled fronts, progress, shared shapes."""

from pathlib import Path

import jax
import numpy as np
import pytest

import netdesign as nd
from netdesign.blocking.evaluator import Evaluator
from netdesign.design.core import deadline as deadlines
from netdesign.design.fronts import pareto as fronts
from netdesign.design.search.evolution import volume_gained
from tests import oracles


def slices(size):
    """Three classes in a cell, which shares its backhaul with the same classes of other cells."""
    classes = {"small": 1, "medium": 2, "large": 5}
    return {
        "classes": [{"name": name, "bandwidth": units} for name, units in classes.items()],
        "links": [{"name": "cell", "capacity": size}, {"name": "backhaul", "capacity": 4 * size}],
        "demands": [
            {"name": other + name, "class": name, "load": part * size / units, "routes": [route]}
            for other, part, route in (
                ("", 0.27, ["cell", "backhaul"]),
                ("other ", 0.9, ["backhaul"]),
            )
            for name, units in classes.items()
        ],
    }


@pytest.mark.slow
def test_a_front_over_many_limits_sets_few_and_beats_a_search_of_them_all(monkeypatch):
    network, names = nd.Network.from_dict(slices(60)), ["blocking:medium", "blocking:large"]
    options = {"method": "reduced-load", "evaluations": 2000}
    front = nd.pareto(network, "limits", names, **options)
    assert len(front.designs.columns) == 56
    assert len(front.objectives) >= 20
    assert 2 <= (front.designs < front.designs.max()).sum(axis=1).max() <= 13
    for point in front.objectives.index[[0, len(front.objectives) // 2, -1]]:
        evaluation = nd.evaluate(front.network(point), method="reduced-load")
        large = evaluation.demands[evaluation.demands["class"] == "large"]
        expected = np.average(large["blocking"], weights=large["load"])
        assert front.objectives.loc[point, "blocking:large"] == pytest.approx(expected, rel=1e-6)
    monkeypatch.setattr(fronts, "FEW_LIMITS", 100)
    theirs = nd.pareto(network, "limits", names, **options).objectives.to_numpy()
    ours = front.objectives.to_numpy()
    theirs, ours = (own.clip(1e-4) for own in (theirs, ours))
    both = np.vstack([ours, theirs])
    assert volume_gained(ours, both, names) < volume_gained(theirs, both, names)


def test_the_volume_that_a_front_gains():
    before = np.array([[0.0, 1.0], [1.0, 0.0]])
    after, names = np.vstack([before, [0.5, 0.5]]), ["cost", "delay"]
    assert volume_gained(before, after, names) == pytest.approx(0.25 / (0.21 + 0.25))
    assert volume_gained(after, after, names) == 0


@pytest.mark.slow
def test_a_settled_front_ends_early_and_is_near_the_proven_optimum():
    network = nd.load(Path(__file__).parents[2] / "studies" / "plan.xlsx", sheet="Day")
    front = nd.pareto(network, objectives=["cost", "worst_blocking"])
    assert front.evaluations < 20_000 and front.stopped_by is None
    least = front.objectives.query("worst_blocking <= 0.01")["cost"].min()
    assert least <= 1.005 * nd.design_capacity(network, 0.01).bound


@pytest.mark.parametrize(
    "run",
    [
        lambda n, **options: nd.pareto(n, evaluations=400, **options),
        nd.design_capacity,
        lambda n, **options: nd.design_thresholds(n.with_max_blocking(None), **options),
    ],
)
def test_a_search_by_formula_reports_progress(run, monkeypatch):
    monkeypatch.setattr(deadlines, "_BETWEEN_REPORTS", 1e-9)
    done = []
    run(nd.load("example:triangle"), progress=done.append)
    assert done == sorted(done)
    assert 0 < done[0] < done[-1] == 1


def shape_of(evaluator):
    """What a compiled program depends on."""
    leaves, structure = jax.tree.flatten((evaluator._kernel, evaluator._base))
    return structure, tuple(map(np.shape, leaves))


@pytest.mark.parametrize(
    ("policy", "method", "capacities"),
    [
        (None, "exact", range(6, 40, 3)),
        ("sequential", "exact", range(2, 5)),
        ("least-loaded", "reduced-load", range(5, 125, 13)),
    ],
)
def test_a_loop_over_capacities_needs_one_program(policy, method, capacities):
    routes = {"AB": [["AB"], ["AC", "BC"]], "AC": [["AB", "BC"], ["AC"]], "BC": [["BC"]]}
    model = {
        "classes": [{"name": "call", "bandwidth": 1}],
        "links": [{"name": name} for name in routes],
        "demands": [
            {"name": name, "class": "call", "load": 4.0, "routes": own[: 1 + bool(policy)]}
            for name, own in routes.items()
        ],
        "routing": {"policy": policy or "fixed"},
    }
    networks = [nd.Network.from_dict(model).with_capacity(own) for own in capacities]
    assert len({shape_of(Evaluator(own, method)) for own in networks}) == 1
    for network, capacity in list(zip(networks, capacities, strict=True))[:2] * (method == "exact"):
        for link in model["links"]:
            link["capacity"] = capacity
        expected = oracles.markov_chain(model) if policy else oracles.product_form(model)[0]
        assert nd.evaluate(network, method=method).blocking.to_numpy() == pytest.approx(expected)

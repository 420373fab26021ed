"""Each kind of model against each verb and method. The expected grid is the table in the manual."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import netdesign as nd
from tests import oracles

PLAIN = {
    "classes": [{"name": "a"}, {"name": "b"}],
    "links": [
        {"name": "AB", "ends": ["A", "B"], "capacity": 3},
        {"name": "BC", "ends": ["B", "C"], "capacity": 3},
        {"name": "CA", "ends": ["C", "A"], "capacity": 3, "length": 3},
    ],
    "demands": [
        {"name": "near", "class": "a", "load": 1.2, "ends": ["A", "B"]},
        {"name": "far", "class": "b", "load": 0.5, "ends": ["C", "A"]},
    ],
}
SOURCE = {"source": {"kind": "poisson", "mean_rate": "150 kbit/s"}, "max_loss": 1e-3}
KINDS = {
    "Classes": {"classes": [{"name": "a"}, {"name": "b", "bandwidth": 2, "holding": 3}]},
    "Routing": {"routing": {"policy": "least-loaded", "paths": 2}},
    "Reservation": {"reservation": {"units": {"b": 1}}},
    "Limits": {"limits": [{"name": "both", "demands": ["near", "far"], "calls": 2}]},
    "Probabilities": {"limits": [{"name": "soft", "demands": ["near"], "accept": [1, 0.3]}]},
    "Data": {"data": {"packet_time": 0.1, "queues": [{"link": "AB", "rate": 25}]}},
    "Cell sources": {
        "cell": {"link_rate": "10 Mbit/s", "buffer": 100, "unit": "100 kbit/s"},
        "classes": [{"name": "a"}, {"name": "b", **SOURCE}],
    },
    "Directed": {"directed": True},
}


def manual():
    page = (Path(__file__).parent.parent / "docs" / "methods.md").read_text(encoding="utf-8")
    section = page.partition("## What takes what")[2].partition("\n## ")[0]
    head, _, *rows = (
        [cell.strip() for cell in line.strip("|").split("|")]
        for line in section.splitlines()
        if line.startswith("|")
    )
    return {
        (verb, kind): cell
        for row in rows
        for verb in re.findall("`(.*?)`", row[0])
        for kind, cell in zip(head[1:], row[1:], strict=True)
    }


def spelt_out(network):
    model = network.to_dict()
    model["classes"] = [
        {"name": own.name, "bandwidth": own.bandwidth, "holding": own.holding}
        for own in network.classes
    ]
    for demand in model["demands"]:
        demand["routes"] = network.routes[demand["name"]]
    return model


@cache
def truth(network):
    return oracles.markov_chain(spelt_out(network))


@cache
def approximation(network):
    """The reduced-load fixed point, with each limit as one more thing that blocks by itself."""
    model, load = spelt_out(network), network.arrays.load
    limits = model.pop("limits", [])
    members = np.array([np.isin(network.demand_names, k["demands"]) for k in limits]).reshape(-1, 2)
    passing = np.ones(len(limits))
    for _ in range(200):
        factors = np.where(members, passing[:, None], 1)
        for demand, thinned in zip(model["demands"], load * factors.prod(axis=0), strict=True):
            demand["load"] = thinned
        fits, before = 1 - oracles.state_dependent(model), passing.copy()
        for k, limit in enumerate(limits):
            offered = members[k] @ (load * fits * np.delete(factors, k, axis=0).prod(axis=0))
            accept = np.array(oracles.acceptance_list(limit))
            weights = np.cumprod([1, *(offered * accept[:-1] / np.arange(1, len(accept)))])
            passing[k] = weights @ accept / weights.sum()
        if np.abs(passing - before).max(initial=0) < 1e-8:
            return 1 - fits * factors.prod(axis=0)
    raise AssertionError("the oracle did not converge")


def check(network, blocking, method):
    expected = approximation(network) if method == "reduced-load" else truth(network)
    tolerance = {"exact": 1e-9, "reduced-load": 1e-6}.get(method, 0.012)
    assert np.asarray(blocking) == pytest.approx(expected, abs=tolerance)


def evaluated(method):
    def run(network):
        result = nd.evaluate(network, method=method)
        check(network, result.blocking, result.method)
        return result

    return run


def published(network):
    """With traffic on one link only: a call tries its route if that link has a unit free, and is
    then judged afresh, on a link that is offered only the calls which tried.
    """
    alone = network.with_routing("least-loaded", paths=1).with_load({"far": 0})
    result, tries = nd.evaluate(alone, method=PUBLISHED), 1
    for _ in range(100):
        tries = 1 - oracles.erlang_b(1.2 * tries, 3)
    crosses = np.array(["AB" in routes[0] for routes in alone.routes.values()])
    expected = 1 - np.where(crosses, tries, 1) * (1 - truth(alone.with_scale(tries)))
    assert result.blocking.tolist() == pytest.approx(expected, abs=1e-6)
    return result


def asymptotic(network):
    """Its claim is about large links in overload."""
    large = network.with_capacity(300).with_load([450, 150])
    result = nd.evaluate(large, method="asymptotic")
    assert result.blocking.tolist() == pytest.approx(nd.simulate(large, 1e5).blocking, abs=0.04)
    return result


def differentiated(network):
    result = nd.sensitivities(network, wrt="load")
    check(network, result.evaluation.blocking, result.method)
    for name, load in zip(network.demand_names, network.arrays.load, strict=True):
        low, high = (network.with_load({name: load + step}) for step in (-0.01, 0.01))
        change = high.arrays.share @ approximation(high) - low.arrays.share @ approximation(low)
        assert result.derivatives[name] == pytest.approx(change / 0.02, abs=1e-4)
    return result.evaluation


def simulated(network):
    result = nd.simulate(network, 2e5)
    check(network, result.blocking, result.method)
    return result


def swept(network):
    result = nd.sweep(network, scales=[1, 2])
    check(network.with_scale(2), result.blocking.iloc[1], result.table["method"].iloc[1])
    return result.table["warning"].iloc[1] if network.data.queues else result


def designed(function, changes, *arguments, **options):
    def run(network):
        design = function(network, *arguments, **options)
        assert_kept(network, design.network, changes)
        check(design.network, design.evaluation.blocking, design.method)
        return design

    return run


def assert_kept(network, changed, changes):
    before, after = network.to_dict(), changed.to_dict()
    assert {key for key in before | after if before.get(key) != after.get(key)} <= {*changes}


def front(network):
    result = nd.pareto(network, span=(0.05, 0.4), evaluations=200)
    chosen = result.network(point := len(result.designs) // 3)
    assert_kept(network, chosen, ["links"])
    mean = result.objectives.loc[point, "mean_blocking"]
    assert mean == pytest.approx(nd.evaluate(chosen, method=result.method).mean_blocking, rel=1e-6)
    return result


def ranked(function):
    def run(network):
        result = function(network, {"BC": [2, 3]}, 5e5)
        ranking = getattr(result, "final", result)
        check(network, ranking.blocking.loc[1], ranking.method)
        return result

    return run


def reversibility(network):
    result = nd.check_reversibility(network)
    assert result.reversible == (not network.arrays.reserving)
    return result


PUBLISHED = "most-congested-link"
VERBS = {
    "auto": evaluated("auto"),
    "reduced-load": evaluated("reduced-load"),
    "exact": evaluated("exact"),
    PUBLISHED: published,
    "asymptotic": asymptotic,
    "sensitivities": differentiated,
    "simulate": simulated,
    "sweep": swept,
    "design_capacity": designed(nd.design_capacity, ["links", "demands"], 0.45, gap=0.2),
    "design_thresholds": designed(nd.design_thresholds, ["limits"]),
    "design_limits": designed(nd.design_limits, ["limits"]),
    "design_reservation": designed(nd.design_reservation, ["reservation"], max_units=1),
    "design_load": designed(nd.design_load, ["demands"], 0.5, tune=False),
    "pareto": front,
    "rank": ranked(nd.rank),
    "select_policy": ranked(nd.select_policy),
    "adapt_thresholds": designed(nd.adapt_thresholds, ["limits"], steps=3, calls=2000),
    "check_reversibility": reversibility,
}
GRID = manual()


def test_the_manual_has_every_cell():
    assert set(GRID) == {(verb, kind) for verb in VERBS for kind in KINDS}


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"Data"}))
def test_ignoring_a_part_would_be_seen(kind):
    with_part, without = (nd.Network.from_dict(model) for model in (PLAIN | KINDS[kind], PLAIN))
    assert np.abs(truth(with_part) - truth(without)).max() > 0.1


@pytest.mark.parametrize(("kind", "verb"), [(kind, verb) for kind in KINDS for verb in VERBS])
def test_an_answer_is_right_or_a_refusal_names_a_way_out(kind, verb):
    network = nd.Network.from_dict(PLAIN | KINDS[kind])
    if GRID[verb, kind] == "no":
        with pytest.raises(nd.ModelError, match=r'reduced-load|design_limits|"fixed"'):
            VERBS[verb](network)
        return
    summary = str(VERBS[verb](network))
    if kind == "Data" and verb != "check_reversibility":
        assert re.search("[Pp]ackets|[Ss]aturated", summary)

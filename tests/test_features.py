"""Each kind of model against each verb and method. The expected grid is that in the manual.

`python -m tests.test_features` prints the manual's grid of methods, from the table of methods.
"""

import re
from dataclasses import asdict, dataclass, replace
from functools import cache, partial
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import netdesign as nd
from netdesign.blocking.methods.table import METHODS, STANDARD_CLOCK
from netdesign.network.features import FIXED, features_of
from netdesign.network.parts import Demand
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


PAGE = (Path(__file__).parent.parent / "docs" / "methods.md").read_text(encoding="utf-8")
GIVES = {
    "exact": "exact",
    "derivatives": "derivatives",
    "sampling_error": "intervals",
    "bounds": "a bound on cost",
}


def grid_of_methods():
    def cell(method, kind):
        only_calls = method is not STANDARD_CLOCK
        own = set(features_of(nd.Network.from_dict(PLAIN | KINDS[kind]))) - {FIXED}
        return "no" if own - method.takes else "calls" if kind == "Data" and only_calls else "yes"

    rows = [["Method", *KINDS, "Gives"]]
    for name, method in METHODS.items():
        gives = ", ".join(words for field, words in GIVES.items() if getattr(method, field))
        rows.append([f"`{name}`", *(cell(method, kind) for kind in KINDS), gives])
    head, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body])


def manual(heading="## What takes what", kinds=KINDS):
    section = PAGE.partition(heading)[2].partition("\n#")[0]
    rows = (line.strip("|").split("|") for line in section.splitlines() if line.startswith("| `"))
    return {
        (verb, kind): cell.strip()
        for row in rows
        for verb in re.findall("`(.*?)`", row[0])
        for kind, cell in zip(kinds, row[1:], strict=False)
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


def corrected(network):
    """A limit with probabilities blocks independently, and keeps the error of reduced load."""
    result, rough = nd.evaluate(network, method="correlated"), approximation(network)
    allowed = np.abs(rough - truth(network)).max() if len(network.arrays.soft_limit) else 0.012
    assert np.abs(result.blocking - truth(network)).max() < allowed + 1e-3
    return result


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


def designed(function, changes, rivals=lambda design: (), targets=None, **options):
    """`rivals` are other designs, with their costs. None may meet the targets below the bound."""

    def run(network):
        wanted = [] if targets is None else [targets(network)]
        design = function(network, *wanted, **options)
        assert_kept(network, design.network, [*changes, *["demands"] * len(wanted)])
        check(design.network, design.evaluation.blocking, design.method)
        oracle = truth if design.evaluation.exact else approximation
        allowed = np.broadcast_to(wanted[0] if wanted else 1, 2)
        assert design.network.arrays.targets.tolist() == allowed.tolist()
        assert (oracle(design.network) <= allowed + 1e-6).all()
        tuned = any(limit.accept for limit in design.network.limits) and "limits" in changes
        if (others := list(rivals(design))) and not tuned:
            assert design.bound == design.objective
            for rival, cost in others:
                if (oracle(rival) <= allowed).all():
                    mean = rival.arrays.share @ oracle(rival)
                    assert (mean if cost is None else cost) >= design.bound - 1e-6
        return design

    return run


def cheaper_capacities(design):
    prices = [link.cost or 1 for link in design.network.links]
    for capacity in product(range(int(design.cost) + 1), repeat=3):
        if np.dot(prices, capacity) < design.cost:
            yield design.network.with_capacity(capacity), np.dot(prices, capacity)


def other_limits(design):
    limits = design.network.limits
    for moved, by in product(limits, (-1, 1)):
        calls = max((moved.calls or 0) + by, 0)
        changed = [replace(k, calls=calls, accept=None) if k is moved else k for k in limits]
        yield design.network.with_limits(changed), None


def other_partitions(design):
    arrays, kept = design.network.arrays, design.network.limits[2:]
    for calls in product(range(4), repeat=2):
        fits = (arrays.units_on_links(np.array(calls)) <= arrays.capacity).all()
        if any(calls) and fits and all(sum(calls) <= limit.calls for limit in kept):
            own = [replace(k, calls=n) for k, n in zip(design.network.limits, calls, strict=False)]
            yield design.network.with_limits([*own, *kept]), None


def other_reservations(design):
    for a, b in product((0, 1), repeat=2):
        yield design.network.with_reservation({"a": a, "b": b}), None


def near_its_own(network):
    """Targets that the model's own settings just meet, so that they bind."""
    return np.minimum(1.1 * np.maximum(truth(network), approximation(network)), 1)


def largest_load(network):
    design = designed(nd.design_load, [], targets=lambda _: 0.5, tune=False)(network)
    oracle = truth if design.evaluation.exact else approximation
    assert oracle(design.network.with_scale(1.001)).max() > 0.5
    return design


def assert_kept(network, changed, changes):
    before, after = network.to_dict(), changed.to_dict()
    assert {key for key in before | after if before.get(key) != after.get(key)} <= {*changes}


def for_cases(network):
    """The failure is made here by deleting the link, so that its routes are found afresh."""
    design = nd.design_capacity(network, 0.45, scales=[0.8], failures=["BC"])
    assert_kept(network, design.network, ["links", "demands"])
    intact = design.network.with_scale(0.8)
    failed = intact.to_dict()
    del failed["links"][1]
    for case, own in enumerate((intact, nd.Network.from_dict(failed))):
        worst = approximation(own).max()
        assert design.cases["worst_blocking"].iloc[case] == pytest.approx(worst, abs=1e-6)
        assert worst <= 0.45 + 1e-6
    return design


def with_routes(network):
    design = nd.design_capacity(network, 0.45, choose_routes=True)
    check(design.network, design.evaluation.blocking, design.method)
    assert design.evaluation.worst_blocking <= 0.45
    assert design.cost <= nd.design_capacity(network, 0.45).cost
    return design


def rerouted(network):
    design = nd.design_routes(network)
    assert_kept(network, design.network, ["demands", "routing"])
    check(design.network, design.evaluation.blocking, design.method)
    assert design.objective <= network.arrays.share @ approximation(network) + 1e-6
    return design


def verified(network):
    design = nd.design_capacity(network, 0.45, method="reduced-load", verify=True)
    assert design.unverified is None and truth(design.network).max() < 0.45 * 1.1
    check(design.network, design.verification.demands["simulated"], "simulation")
    return design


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
    "monte-carlo": evaluated("monte-carlo"),
    "sensitivities": differentiated,
    "simulation": simulated,
    "correlated": corrected,
    "standard-clock": ranked(nd.rank),
    "sweep": swept,
    "design_capacity": designed(nd.design_capacity, ["links"], cheaper_capacities, lambda _: 0.45),
    "design_thresholds": designed(nd.design_thresholds, ["limits"], other_partitions),
    "design_limits": designed(nd.design_limits, ["limits"], other_limits, near_its_own),
    "design_reservation": designed(
        nd.design_reservation, ["reservation"], other_reservations, near_its_own, max_units=1
    ),
    "design_load": largest_load,
    "failures=": for_cases,
    "choose_routes=": with_routes,
    "verify=": verified,
    "design_routes": rerouted,
    "pareto": front,
    "select_policy": ranked(nd.select_policy),
    "adapt_thresholds": designed(nd.adapt_thresholds, ["limits"], steps=3, calls=2000),
    "check_reversibility": reversibility,
}
GRID = manual()


def test_the_manual_has_every_cell_and_the_table_of_methods():
    assert grid_of_methods() in PAGE
    assert set(GRID) == {(verb, kind) for verb in VERBS for kind in KINDS}


@pytest.mark.parametrize("kind", sorted(KINDS.keys() - {"Data"}))
def test_ignoring_a_part_would_be_seen(kind):
    with_part, without = (nd.Network.from_dict(model) for model in (PLAIN | KINDS[kind], PLAIN))
    assert np.abs(truth(with_part) - truth(without)).max() > 0.1


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "verb"), [(kind, verb) for kind in KINDS for verb in VERBS])
def test_an_answer_is_right_or_a_refusal_names_a_way_out(kind, verb):
    network = nd.Network.from_dict(PLAIN | KINDS[kind])
    if GRID[verb, kind] == "no":
        with pytest.raises(
            nd.ModelError, match=r'reduced-load|design_limits|design_capacity|"fixed"'
        ):
            VERBS[verb](network)
        return
    summary = str(VERBS[verb](network))
    if kind == "Data" and verb != "check_reversibility":
        assert re.search("[Pp]ackets|[Ss]aturated", summary)


@dataclass(frozen=True, slots=True, kw_only=True)
class Patient(Demand):
    """A demand with a key that no method lists, as a new kind of traffic would have."""

    patience: float = 0.0


@pytest.mark.parametrize("verb", VERBS)
def test_a_key_that_no_method_lists_is_refused_by_every_verb(verb):
    network = nd.Network.from_dict(PLAIN | KINDS["Routing"] if verb == PUBLISHED else PLAIN)
    demands = [Patient(**asdict(demand), patience=0.5) for demand in network.demands]
    calls = {
        "sweep": partial(nd.sweep, scales=[1]),
        "simulation": nd.simulate,
        "standard-clock": nd.rank,
        "design_capacity": partial(nd.design_capacity, max_blocking=0.1),
        "design_load": partial(nd.design_load, max_blocking=0.1),
        "failures=": partial(nd.design_capacity, max_blocking=0.1, failures="all"),
        "choose_routes=": partial(nd.design_capacity, max_blocking=0.1, choose_routes=True),
        "verify=": partial(nd.design_capacity, max_blocking=0.1, verify=True),
    }
    call = calls.get(verb) or getattr(nd, verb, partial(nd.evaluate, method=verb))
    with pytest.raises(nd.ModelError, match='the demand key "patience"'):
        call(network._with(demands=tuple(demands)))


if __name__ == "__main__":
    print(grid_of_methods())

"""Other callers, and a spectrum, against each verb and method. The grid is that in the manual.

The one demand has one route at a time, so its truth is the Markov chain of a single link.
"""

from functools import partial

import numpy as np
import pytest

import netdesign as nd
from tests import caller_oracles, oracles
from tests.test_features import manual

TARGET = 0.1
KINDS = {
    "Redials": {"retry": 0.9},
    "Quick redials": {"retry": 0.9, "retry_delay": 0.1},
    "Sources": {"sources": 5},
    "Bursts": {"peakedness": 3},
    "Spectrum": {},
}


def model(kind):
    links = [{"name": ends, "ends": [*ends], "capacity": 4} for ends in ("AB", "BC", "CA")]
    demands = [{"name": "d", "load": 2, "ends": ["A", "B"], **KINDS.get(kind, {})}]
    spectrum = {"spectrum": {"guard": 1}} if kind == "Spectrum" else {}
    return nd.Network.from_dict({"links": links, "demands": demands, **spectrum})


def truth(network, long_delay=False, route=None):
    demand, capacity = network.demands[0], {link.name: link.capacity for link in network.links}
    room = min(capacity[link] for link in route or network.routes["d"][0])
    room -= int(network.arrays.reservation.max())
    # With its guard a call takes two slots, and first fit keeps those pairs aligned.
    calls = min([room // (2 if network.spectrum else 1), *(k.calls for k in network.limits)])
    if demand.retry_delay and not long_delay:
        return caller_oracles.retrial_chain(calls, demand.load, demand.retry, demand.retry_delay)
    keys = {key: getattr(demand, key) for key in ("retry", "sources", "peakedness")}
    given = {key: value for key, value in keys.items() if value}
    link = caller_oracles.one_link(calls, (1, demand.load, given))
    return caller_oracles.enumerated(link)["blocking"][0]


def check(network, blocking, method, said):
    """A formula may take a delay to be long, but only if it says so."""
    simulated = method == "simulation"
    expected = truth(network, long_delay=not simulated)
    assert float(np.ravel(blocking)[0]) == pytest.approx(expected, rel=0.08 if simulated else 1e-6)
    if network.demands[0].retry_delay and not simulated:
        assert "retry_delay" in str(said)
        return "warns"
    return "simulated" if simulated else "yes"


def evaluated(function, **options):
    def run(network, log):
        result = function(network, **options)
        return check(network, result.blocking, result.method, result)

    return run


def designed(function, *targets, **options):
    def run(network, log):
        design = function(network, *targets, **options)
        assert truth(design.network) <= 1.1 * (targets[0] if targets else 1)
        return check(design.network, design.evaluation.blocking, design.method, design)

    return run


def for_cases(network, log):
    design = nd.design_capacity(network, TARGET, failures=["AB"], precision=0.08)
    assert truth(design.network, route=["BC", "CA"]) <= 1.1 * TARGET
    return check(design.network, design.evaluation.blocking, design.method, design)


def differentiated(network, log):
    result = nd.sensitivities(network, wrt="capacity")
    assert result.derivatives["BC"] == 0
    if result.kind == "one-unit step":
        step = truth(network.with_capacity(5), long_delay=True) - truth(network, long_delay=True)
        assert result.derivatives["AB"] == pytest.approx(step, abs=0.01)
    return check(network, result.evaluation.blocking, result.method, result)


def as_function(network, log):
    blocking = nd.blocking_function(network)(network.arrays.load, network.arrays.capacity)
    return check(network, blocking, "reduced-load", log.text)


def swept(network, log):
    row = nd.sweep(network, scales=[1.2]).table.iloc[0]
    return check(network.with_scale(1.2), row["mean_blocking"], row["method"], row.get("warning"))


def front(network, log):
    result = nd.pareto(network, span=(0.1, 0.4), points=2)
    return check(result.network(0), result.objectives["mean_blocking"], result.method, result)


def refused(function, *arguments, **options):
    return lambda network, log: function(network, *arguments, **options)


METHODS = "auto exact reduced-load correlated most-congested-link asymptotic monte-carlo simulation"
VERBS = {name: evaluated(nd.evaluate, method=name) for name in METHODS.split()} | {
    "simulate": evaluated(nd.simulate),
    "sensitivities": differentiated,
    "blocking_function": as_function,
    "sweep": swept,
    "pareto": front,
    "design_capacity": designed(nd.design_capacity, TARGET, precision=0.08),
    "failures=": for_cases,
    "choose_routes=": designed(nd.design_capacity, TARGET, choose_routes=True, precision=0.08),
    "design_load": designed(nd.design_load, TARGET, tune=False),
    "design_limits": designed(nd.design_limits),
    "design_reservation": designed(nd.design_reservation, max_units=1),
    "design_routes": designed(nd.design_routes),
    "design_converters": designed(partial(nd.design_converters, count=1)),
    "standard-clock": refused(nd.rank, {"AB": [3, 4]}),
    "select_policy": refused(nd.select_policy, {"AB": [3, 4]}),
    "design_thresholds": refused(nd.design_thresholds),
    "adapt_thresholds": refused(nd.adapt_thresholds),
    "check_reversibility": refused(nd.check_reversibility),
}
GRID = manual("### Other callers, and optics", KINDS)


def test_the_manual_has_every_cell():
    assert set(GRID) == {(verb, kind) for verb in VERBS for kind in KINDS}


@pytest.mark.parametrize("kind", KINDS)
def test_ignoring_a_part_would_be_seen(kind):
    without = truth(model("Redials")) if kind == "Quick redials" else oracles.erlang_b(2, 4)
    assert abs(truth(model(kind)) / without - 1) > 0.25


@pytest.mark.slow
@pytest.mark.parametrize(("verb", "kind"), GRID)
def test_an_answer_is_right_or_a_refusal_names_a_way_out(verb, kind, caplog):
    if GRID[verb, kind] != "no":
        assert VERBS[verb](model(kind), caplog) == GRID[verb, kind]
        return
    with pytest.raises(nd.ModelError, match=r"\. (Use|Leave|Put) "):
        VERBS[verb](model(kind), caplog)

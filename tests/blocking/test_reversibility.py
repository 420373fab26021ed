import itertools

import numpy as np
import pytest

import netdesign as nd

CELL = nd.Network.from_dict(
    {
        "links": [{"name": "cell", "capacity": 4}],
        "demands": [
            {"name": name, "load": 1, "routes": [["cell"]]} for name in ("new", "handover")
        ],
    }
)

RULES = {
    "guard channel": (lambda calls, demand: demand == "handover" or sum(calls.values()) < 3, False),
    "one shared threshold": (lambda calls, demand: sum(calls.values()) < 3, True),
    "own count": (lambda calls, demand: 0.8 ** calls[demand], True),
    "total calls": (lambda calls, d: (0.5 if d == "new" else 1) / (1 + sum(calls.values())), True),
    "the other's count": (lambda calls, d: 0.5 ** calls["handover"] if d == "new" else 1, False),
}


def detailed_balance(rule):
    """Solve the whole chain, and compare the flows each way between every two states."""
    states = [s for s in itertools.product(range(5), repeat=2) if sum(s) <= 4]
    rates = np.zeros((len(states), len(states)))
    for (i, state), (d, name) in itertools.product(enumerate(states), enumerate(CELL.demand_names)):
        if (up := tuple(state + np.eye(2, dtype=int)[d])) in states:
            rates[i, states.index(up)] = rule(
                dict(zip(CELL.demand_names, state, strict=True)), name
            )
            rates[states.index(up), i] = up[d]
    equations = np.vstack([(rates - np.diag(rates.sum(axis=1))).T, np.ones(len(states))])
    flow = np.linalg.lstsq(equations, np.eye(len(states) + 1)[-1])[0][:, None] * rates
    return np.allclose(flow, flow.T, atol=1e-12)


@pytest.mark.parametrize("name", RULES)
def test_against_detailed_balance(name):
    rule, reversible = RULES[name]
    assert nd.check_reversibility(CELL, rule).reversible == reversible == detailed_balance(rule)


def test_the_loop_that_breaks_a_guard_channel():
    result = nd.check_reversibility(CELL, RULES["guard channel"][0])
    assert result.loop.sum(axis=1).tolist() == [2, 3, 4, 3]
    assert (result.forward, result.backward) == (1, 0)
    assert "Not reversible" in str(result)


def test_the_models_own_rule():
    cellular = nd.load("example:cellular")
    assert nd.check_reversibility(cellular).reversible
    assert not nd.check_reversibility(cellular.with_reservation({"narrow": 2})).reversible


def test_refusals(germany50):
    with pytest.raises(nd.TooLargeError, match="less capacity"):
        nd.check_reversibility(germany50)
    with pytest.raises(nd.ModelError, match='rule for "new" must be between 0 and 1'):
        nd.check_reversibility(CELL, lambda calls, demand: 200)

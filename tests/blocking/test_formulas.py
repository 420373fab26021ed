import itertools
import math

import jax
import mpmath
import numpy as np
import pytest
from hypothesis import given, strategies as st

import netdesign as nd


def precise(load, capacity):
    load, capacity = mpmath.mpf(load), mpmath.mpf(capacity)
    return load**capacity * mpmath.exp(-load) / mpmath.gammainc(capacity + 1, load)


@pytest.mark.parametrize(
    ("load", "capacity", "blocking"),
    [
        (10, 12, 0.11973918844482515),
        (1, 25, 2.3717004678794313e-26),
        (0.001, 60, 1.200579313845675e-262),
        (150, 171, 0.007802601648093518),
        (900, 10, 0.9889013450103286),
        (3000, 1000, 0.6668330840181129),
        (1e5, 100500, 0.0003830649761256449),
        (1e6, 1e6, 0.000797460306855561),
        (7.5, 9.25, 0.1342873619638032),
        (55, 64, 0.02757258498175535),
    ],
)
def test_erlang_b_reference(load, capacity, blocking):
    assert nd.erlang_b(load, capacity) == pytest.approx(blocking, rel=1e-11, abs=0)


@pytest.mark.slow
@given(st.floats(-6, 3.5), st.floats(0, 2), st.floats(0, 30))
def test_erlang_b_and_slopes_against_high_precision(log_load, ratio, extra):
    load = 10**log_load
    capacity = ratio * min(load, 300) + extra
    with mpmath.workdps(50), jax.enable_x64(True):
        expected = [
            precise(load, capacity),
            mpmath.diff(lambda a: precise(a, capacity), load),
            mpmath.diff(lambda c: precise(load, c), capacity),
        ]
        value, slopes = jax.value_and_grad(nd.erlang_b, (0, 1))(load, capacity)
    assert float(value) == pytest.approx(float(expected[0]), rel=1e-11, abs=1e-300)
    floor = 1e-14 * float(value)
    assert float(slopes[0]) == pytest.approx(float(expected[1]), rel=1e-9, abs=floor / load)
    assert float(slopes[1]) == pytest.approx(float(expected[2]), rel=1e-9, abs=1e-300)


def test_erlang_b_edges(x64):
    assert nd.erlang_b([0, 0, 5, 1e-3], [0, 3, 0, 1e6]).tolist() == [1, 0, 1, 0]
    slope = jax.grad(nd.erlang_b)
    assert [float(slope(0.0, c)) for c in (0.0, 1.0, 2.0)] == pytest.approx([0, 1, 0])
    for point in ((0.0, 0.0), (0.0, 1.5), (5.0, 0.0), (1.0, 5000.0)):
        assert np.isfinite(jax.grad(nd.erlang_b, (0, 1))(*point)).all()


@pytest.mark.slow
def test_erlang_b_second_derivatives(x64):
    hessian = jax.hessian(lambda p: nd.erlang_b(p[0], p[1]))(np.array([7.5, 9.25]))
    with mpmath.workdps(40):
        orders = [[(2, 0), (1, 1)], [(1, 1), (0, 2)]]
        expected = [[float(mpmath.diff(precise, (7.5, 9.25), n)) for n in row] for row in orders]
    np.testing.assert_allclose(hessian, expected, rtol=1e-9)


def test_inverses_reference():
    assert nd.erlang_b_capacity(55, [0.02, 0.03, 0.04, 0.05]).tolist() == [66, 64, 62, 61]
    assert nd.erlang_b_load(10, 0.02) == pytest.approx(5.084005, abs=5e-7)
    assert nd.erlang_b_load(15, "1%") == pytest.approx(8.108, abs=5e-4)
    assert nd.erlang_b_capacity(1, 0.2) == 2  # an exact tie
    assert nd.erlang_b_capacity([0, 3], [0.01, 1]).tolist() == [0, 0]
    assert nd.erlang_b_load(4, 0) == 0


@given(st.floats(-3, 5), st.floats(-100, -0.01))
def test_inverses_invert(log_load, log_blocking):
    load, blocking = 10**log_load, 10**log_blocking
    capacity = nd.erlang_b_capacity(load, blocking)
    assert nd.erlang_b(load, capacity) <= blocking * (1 + 1e-13) < nd.erlang_b(load, capacity - 1)
    real = nd.erlang_b_capacity(load, blocking, whole=False)
    assert capacity - 1 < real <= capacity + 1e-9
    assert nd.erlang_b_load(real, blocking) == pytest.approx(load, rel=1e-8)


@pytest.mark.parametrize(
    ("loads", "bandwidths", "capacity", "blocking"),
    [
        ([2, 1], [1, 2], 5, [0.17218543046357615, 0.3818984547461368]),
        ([0.5, 3], [1, 4], 7, [0.00948974358793317, 0.7501096165292547]),
        ([0.5, 3], [1, 4], 8, [0.4063276435202548, 0.580996633104719]),
        (
            [2000, 300, 40],
            [1, 6, 30],
            5200,
            [0.001414425500174721, 0.008574222296146771, 0.04496039664352293],
        ),
        ([2, 1], [1, 9], 1, [2 / 3, 1]),
        ([0, 0], [1, 3], 2, [0, 1]),
        ([2, 1], [1, 2], 0, [1, 1]),
    ],
)
def test_kaufman_roberts_reference(loads, bandwidths, capacity, blocking):
    np.testing.assert_allclose(nd.kaufman_roberts(loads, bandwidths, capacity), blocking, 1e-10)


@given(
    st.lists(st.floats(-8, 4), min_size=3, max_size=3),
    st.lists(st.integers(1, 7), min_size=3, max_size=3),
    st.integers(0, 24),
)
def test_kaufman_roberts_against_enumeration(log_loads, bandwidths, capacity):
    loads = 10 ** np.array(log_loads)
    total, blocked = 0.0, np.zeros(3)
    for calls in itertools.product(*(range(capacity // b + 1) for b in bandwidths)):
        if (free := capacity - np.dot(calls, bandwidths)) >= 0:
            weight = math.prod(a**n / math.factorial(n) for a, n in zip(loads, calls, strict=True))
            total += weight
            blocked += weight * (np.array(bandwidths) > free)
    np.testing.assert_allclose(
        nd.kaufman_roberts(loads, bandwidths, capacity), blocked / total, 1e-11
    )


def test_kaufman_roberts_at_its_size_limit_equals_erlang_b():
    blocking = nd.kaufman_roberts([49_000], [2], 100_000)
    assert blocking[0] == pytest.approx(nd.erlang_b(49_000, 50_000), rel=1e-9)


def test_float32_callers_get_float64_or_a_refusal():
    assert jax.jit(lambda: nd.erlang_b(1, 25) > 0)()
    assert isinstance(nd.erlang_b(1, 25), float)
    with pytest.raises(nd.ModelError, match="jax_enable_x64"):
        jax.grad(nd.erlang_b)(1.0, 2.0)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: nd.erlang_b(-1, 3), nd.ModelError, "load must be 0 or more"),
        (lambda: nd.erlang_b([1, np.nan], 3), nd.ModelError, "load must be a number"),
        (lambda: nd.erlang_b(1, 2e7), nd.TooLargeError, "10,000,000"),
        (lambda: nd.erlang_b([1, 2], [1, 2, 3]), nd.ModelError, "do not fit"),
        (lambda: nd.erlang_b_capacity(5, 2), nd.ModelError, "write 2%"),
        (lambda: nd.erlang_b_capacity(5, 0), nd.ModelError, "no finite capacity"),
        (lambda: nd.erlang_b_capacity(1e8, 0.01), nd.TooLargeError, "limit"),
        (lambda: nd.erlang_b_load(0, 0.1), nd.ModelError, "capacity"),
        (lambda: nd.kaufman_roberts([1], [1, 2], 3), nd.ModelError, "one for each"),
        (lambda: nd.kaufman_roberts([1], [1.5], 3), nd.ModelError, "whole"),
        (lambda: nd.kaufman_roberts([1], [2], 100_001), nd.TooLargeError, "erlang_b"),
        (lambda: nd.solve_erlang_b(load=3), nd.ModelError, "exactly two"),
    ],
)
def test_bad_arguments(call, error, words):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.slow
@pytest.mark.parametrize(
    "callers", [{}, {"retry": 0.8}, {"sources": 500}, {"peakedness": 2.5, "retry": 0.4}]
)
def test_numpy_for_few_links_and_compiled_code_for_many_agree(callers):
    random = np.random.default_rng(0)
    load = np.append(0, 10 ** random.uniform(-6, 2.5, 2199))
    capacity = np.abs(load + random.normal(size=2200) * (5 * load**0.5 + 3))
    capacity[::2], capacity[1:20:2] = capacity[::2].round(), 0
    few = [nd.erlang_b(load[part], capacity[part], **callers) for part in np.s_[:1100, 1100:]]
    many = nd.erlang_b(load, capacity, **callers)
    np.testing.assert_allclose(np.concatenate(few), many, rtol=1e-9, atol=1e-280)

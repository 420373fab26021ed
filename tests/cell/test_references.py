"""The sources, the exact solver, the simulator and the warning, each against the others."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter

import netdesign as nd
from netdesign import cell
from netdesign.cell import Traffic

LINK = 424_000  # bit/s, so that a cell time is 1 ms
RING = cell.MMPP([0, 0.2 * LINK, 0.9 * LINK], [30, 10, 5], [[0, 1, 0], [0, 0, 1], [1, 0, 0]])


def mixed(calls):
    return cell.superpose(*(Traffic.from_source(s, LINK) for s in calls), calls=[*calls.values()])


@pytest.mark.parametrize(
    ("load", "buffer", "loss"),
    [
        (0.8, 10, 0.0036392311402544397),
        (0.9, 30, 0.0002301472137343774),
        (1.2, 20, 0.16676266545490281),
    ],
)
def test_md1k_reference_values(load, buffer, loss):
    found = cell.quality(Traffic(load, 1, 1), buffer, method="exact")
    assert found.loss == pytest.approx(loss, rel=1e-10)


@pytest.mark.parametrize(("load", "buffer"), [(0.5, 1), (0.5, 2), (0.5, 55), (0.01, 30), (3, 150)])
def test_md1k_in_high_precision(load, buffer):
    with mpmath.workdps(400):
        rho = mpmath.mpf(load)
        a = [mpmath.exp(-rho) * rho**k / mpmath.factorial(k) for k in range(buffer + 1)]
        left = [mpmath.mpf(1)]  # cells that a departure leaves behind
        for n in range(buffer - 1):
            into = left[0] * a[n] + sum(left[i] * a[n - i + 1] for i in range(1, n + 1))
            left.append((left[n] - into) / a[0])
        seen = [p / (left[0] + rho * sum(left)) for p in left]
        loss = 1 - sum(seen)
        delay = (sum(n * p for n, p in enumerate(seen)) + buffer * loss) / (rho * (1 - loss))
    found = cell.quality(Traffic(load, 1, 1), buffer, method="exact")
    assert (found.loss, found.delay) == pytest.approx((float(loss), float(delay)), rel=1e-10, abs=0)


def test_a_tiny_modulated_loss_against_the_whole_chain_in_high_precision():
    buffer, rates, switching = 16, [0.04, 0], [[-0.02, 0.02], [0.01, -0.01]]
    with mpmath.workdps(70):
        arrive, change = mpmath.diag(rates), mpmath.matrix(switching)
        counting = mpmath.zeros(2 * buffer + 2)  # of the cells in the system, during a service
        for n in range(0, 2 * buffer, 2):
            counting[n : n + 2, n : n + 2] = change - arrive
            counting[n : n + 2, n + 2 : n + 4] = arrive
        counting[2 * buffer :, 2 * buffer :] = change
        service, idle = mpmath.expm(counting), (arrive - change) ** -1
        chain = service[: 2 * buffer, 2:]
        chain[:2, :] = idle * arrive * service[2:4, 2:]
        system = chain.T - mpmath.eye(2 * buffer)
        system[0, :] = mpmath.ones(1, 2 * buffer)
        left = mpmath.lu_solve(system, mpmath.eye(2 * buffer)[:, 0])
        loss = float(1 - 3 / mpmath.mpf(0.04) / (1 + sum(left[:2, 0].T * idle)))
    assert loss < 1e-30
    found = cell.quality(mixed({cell.IPP(0.04 * LINK, 50, 100): 1}), buffer, method="exact")
    assert found.loss == pytest.approx(loss, rel=1e-9, abs=0)


def test_equal_sources_are_counted_as_if_each_had_its_own_state():
    twin = cell.MMPP(RING.rates, np.array(RING.mean_times) * (1 + 1e-13), RING.jumps)
    lumped, apart = (
        cell.quality(mixed(m), 12, method="exact") for m in ({RING: 3}, {RING: 2, twin: 1})
    )
    assert (lumped.loss, lumped.delay) == pytest.approx((apart.loss, apart.delay), rel=1e-9)


@pytest.mark.parametrize(
    ("calls", "buffer"),
    [
        ({cell.Poisson(0.3 * LINK): 4}, 20),
        ({cell.IPP(0.2 * LINK, 50, 150): 8, cell.Poisson(0.3 * LINK): 1}, 15),
        ({cell.Hyperexponential(0.3 * LINK, 6): 2}, 8),
        ({RING: 3, cell.IPP(2 * LINK, 2, 40): 1}, 10),
        ({RING: 2}, 1),
    ],
)
def test_the_exact_solver_is_inside_the_simulators_intervals(calls, buffer):
    exact = cell.quality(mixed(calls), buffer, method="exact")
    found = cell.simulate(mixed(calls), buffer, cells=10**6, seed=1)
    assert abs(found.loss - exact.loss) <= found.loss_half_width < 0.1 * exact.loss
    assert abs(found.delay - exact.delay) <= found.delay_half_width + 1e-9 < 0.02 * exact.delay
    assert found.warning is None


def intervals(source, count, random):
    """In ms, from each source's definition."""
    if isinstance(source, cell.OnOff):
        spacing = LINK / source.peak_rate
        last = random.random(count) < spacing / source.mean_on
        return spacing + last * random.exponential(source.mean_off, count)
    mean = LINK / source.mean_rate
    if isinstance(source, cell.Hyperexponential):
        p = (1 + np.sqrt((source.scv - 1) / (source.scv + 1))) / 2
        return random.exponential(mean / 2 / np.where(random.random(count) < p, p, 1 - p))

    fresh = (random.random(count) > source.correlation) * random.exponential(mean, count)
    return lfilter([1], [1, -source.correlation], fresh)


SOURCES = [
    cell.OnOff(0.6 * LINK, 10, 20),
    cell.Autoregressive(0.3 * LINK, 0.6),
    cell.Hyperexponential(0.3 * LINK, 5),
]


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.kind)
def test_descriptors_are_those_of_a_trace(source):
    found = cell.estimate(intervals(source, 10**6, np.random.default_rng(0)).cumsum(), window=500)
    known, seen = Traffic.from_source(source, LINK), Traffic.from_source(found.source, LINK)
    assert (seen.rate, seen.scv) == pytest.approx((known.rate, known.scv), rel=0.015)
    assert abs(seen.asymptotic_scv - known.asymptotic_scv) < 3 * found.asymptotic_error
    assert found.asymptotic_error < 0.03 * known.asymptotic_scv
    assert found.warning is None


@pytest.mark.parametrize("source", SOURCES, ids=lambda source: source.kind)
def test_the_simulator_against_a_plain_queue(source):
    random = np.random.default_rng(2)
    each = [intervals(source, 100_000, random).cumsum() for _ in range(3)]
    times = np.sort(np.concatenate(each))
    leaving, delays = [0.0] * 4, []
    for time in (times := times[times < min(own[-1] for own in each)]).tolist():
        if leaving[-4] <= time:
            leaving.append(max(leaving[-1], time) + 1)
            delays.append(leaving[-1] - time)
    found = cell.simulate(mixed({source: 3}), 4, cells=10**6)
    assert found.loss == pytest.approx(1 - len(delays) / len(times), rel=0.06)
    assert found.delay == pytest.approx(np.mean(delays), rel=0.01)


def test_modulated_descriptors():
    ipp = Traffic.from_source(cell.IPP("10 Mbit/s", "0.01 s", "30000us"), "150Mbps")
    scv = 1 + 2 * (1e7 / 424) * 100 / (100 + 100 / 3) ** 2  # Kuczura's formula, in seconds
    assert (ipp.rate, ipp.scv, ipp.asymptotic_scv) == pytest.approx((2.5 / 150, scv, scv))

    ring, rates = Traffic.from_source(RING, LINK), np.diag([0, 0.2, 0.9])
    shares, change = (
        np.array([30, 10, 5]) / 45,
        (np.array(RING.jumps) - np.eye(3)) / [[30], [10], [5]],
    )
    wait = np.linalg.inv(rates - change)
    start = shares @ rates / ring.rate
    assert (start @ wait).sum() == pytest.approx(1 / ring.rate)
    assert 2 * (start @ wait @ wait).sum() * ring.rate**2 - 1 == pytest.approx(ring.scv)
    lags = np.arange(0.05, 400, 0.1)
    covariance = (
        shares @ rates @ expm(change * lags[:, None, None]) @ rates.diagonal() - ring.rate**2
    )
    assert 1 + 0.2 * covariance.sum() / ring.rate == pytest.approx(ring.asymptotic_scv, rel=1e-4)


def test_a_simulation_repeats_and_knows_when_it_is_too_short():
    traffic = mixed({cell.IPP(LINK, 10_000, 30_000): 2})
    first, again, other = (cell.simulate(traffic, 5, cells=10**4, seed=s) for s in (1, 1, 2))
    assert first.to_dict() == again.to_dict() != {**other.to_dict(), "seed": 1}
    assert "too short" in str(first)


@pytest.mark.parametrize("calls", [1, 5, 20])
@pytest.mark.parametrize("burst", [2, 30, 1000])
def test_optimism_is_warned_of_and_two_scale_corrects_it(calls, burst):
    peak = 0.6 / calls / 0.2
    traffic = mixed({cell.IPP(peak * LINK, burst / peak, 4 * burst / peak): calls})
    ours, both, exact = (
        cell.quality(traffic, 30, method=m) for m in ("max-entropy", "two-scale", "exact")
    )
    assert 0.7 < both.loss / exact.loss < 10
    assert ours.warning or ours.loss > exact.loss / 5


@pytest.mark.parametrize("buffer", [2, 10, 100, 1000])
def test_poisson_traffic_gets_no_warning(buffer):
    loads = (0.01, 0.3, 0.6, 0.9, 0.99, 0.9999)
    assert not any(cell.quality(Traffic(load, 1, 1), buffer).warning for load in loads)


def test_bare_descriptors_of_long_bursts_get_a_warning():
    assert "may be optimistic" in str(cell.quality(Traffic(0.5, 200, 200), 10))


def test_traces_from_files(tmp_path):
    path = tmp_path / "trace.csv"
    path.write_text("# evenly spaced\r\ntime\r\n" + "".join(f"{n / 100}\r\n" for n in range(500)))
    found = cell.estimate(path, time_unit="1 s")
    assert (found.mean_rate, found.scv, found.warning) == (
        pytest.approx(42_400),
        pytest.approx(0),
        None,
    )
    path.write_text(path.read_text() + "1.5\n")
    with pytest.raises(nd.ModelError, match="line 503: 1.5 is not a time at or after"):
        cell.estimate(path)
    path.write_text("1,5\n")
    with pytest.raises(nd.ModelError, match="line 1"):
        cell.estimate(path)
    drifting = np.random.default_rng(0).exponential(np.repeat([1, 3], 2000)).cumsum()
    assert "still growing" in cell.estimate(drifting).warning


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: cell.quality(Traffic(0.5, 2, 2), 5, method="exact"), "do not fix a process"),
        (lambda: cell.simulate(Traffic(0.5, 2, 2), 5), "do not fix a process"),
        (lambda: cell.quality(mixed({SOURCES[0]: 1}), 5, method="exact"), "no Markovian form"),
        (lambda: cell.quality(mixed({RING: 5000}), 5, method="exact"), "cannot hold"),
        (lambda: cell.simulate(mixed({RING: 10**7}), 5), "holds 1,000,000"),
        (lambda: cell.Poisson("8 kB/s"), 'unknown unit "kB/s"'),
        (lambda: cell.IPP(1e6, "-1 s", 3), "mean_on must be 0 or more"),
        (lambda: cell.MMPP([1, 2], [1, 2, 3]), "same length"),
        (lambda: cell.MMPP([1] * 3, [1] * 3, [[0, 1, 0], [1, 0, 0], [1, 0, 0]]), "every state"),
        (lambda: cell.Hyperexponential(1e6, 0.5), "1 or more"),
        (lambda: cell.Autoregressive(1e6, 1), "less than 1"),
        (lambda: mixed({cell.OnOff("64 kbit/s", 1, 1): 1}), "one cell"),
        (lambda: cell.estimate([1, 2, 3]), "at least 100"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(nd.NetdesignError, match=words):
        call()

"""Blocking from chains that sample the product form, run until every demand is precise enough."""

import math

import numpy as np

from netdesign.array_types import Flags, Floats
from netdesign.blocking.kernels.base import Estimate, Sampling, Solution
from netdesign.errors import Enough, named, sentences
from netdesign.network.arrays import Arrays
from netdesign.network.network import Network
from netdesign.results import text
from netdesign.simulation.product_form.chains import Chains, Sample
from netdesign.simulation.product_form.constraints import lay_out
from netdesign.simulation.product_form.reading import Reading, drifts, read, remember

_PRECISION = 0.02  # by default
_MANY_CHAINS, _FEW_CHAINS = 32, 16
_LARGE = 10**5  # members, or calls on one link, from which chains are few, being slow to warm up
_WARM_SWEEPS, _WARM_BY_ROOT = 8, 0.5  # and more by the root of the calls that a link can hold
_AIM_PAST, _GROWTH = 1.2, (1.5, 6)  # on the sweeps that a precision needs, and the range of a rise

# A core does about 4e8 of work a second.
_FIRST_SWEEPS, _FIRST_WORK = 200, 10**8  # a first round has so many sweeps, if they are so cheap
_MIXING_WORK = 3 * 10**8  # until which a warm-up waits for chains to forget their start
_ROUND_BY_MEMORY = 4  # a first round is so many times as long as what chains remember
_PATIENT_WORK = 3 * 10**9  # after which a demand that a few samples dominate may be given up
_USUAL_WORK, _MOST_WORK = 3 * 10**10, 6 * 10**11  # by default, and when a precision is asked for


def estimate(network: Network, sampling: Sampling) -> Estimate:
    """Run rounds of growing length, and drop the earlier ones for as long as the chains drift."""
    arrays, wanted = network.arrays, sampling.precision or _PRECISION
    most_work = _MOST_WORK if sampling.precision else _USUAL_WORK
    layout = lay_out(arrays)
    large = max(len(layout.constraints.member_demand), layout.most_calls) >= _LARGE
    count = _FEW_CHAINS if large else _MANY_CHAINS
    chains = Chains(layout, count, sampling.seed, sampling.workers, sampling.progress)
    sweeps = _warm_up(chains, layout.most_calls)
    kept = chains.advance(sweeps)
    latest, stopped = chains.advance(sweeps), None
    while True:
        reading, drifting = read(layout, arrays.load, kept, latest), drifts(kept, latest)
        kept = kept.joined(latest)
        shortfall = _shortfall(reading, wanted, chains.work)
        growth = float(np.clip(_AIM_PAST * shortfall, *_GROWTH))
        sweeps = kept.sweeps if drifting else math.ceil(kept.sweeps * (growth - 1))
        sweeps = min(sweeps, chains.sweeps_for(most_work - chains.work))
        if (shortfall <= 1 and not drifting) or sweeps < kept.sweeps * (_GROWTH[0] - 1):
            break
        try:
            following = chains.advance(sweeps)
        except Enough:
            stopped = "It was stopped early."
            break
        kept, latest = latest if drifting else kept, following

    return Estimate(
        _solution(arrays, reading.blocking, kept),
        reading.bounded_half_width(layout),
        reading.mean_half_width(arrays.share),
        effort=f"{reading.sweeps:,} sweeps in {count} chains",
        warning=sentences(stopped, _warning(network, reading, wanted, drifting)),
    )


def _warm_up(chains: Chains, most_calls: int) -> int:
    """Run the sweeps that are discarded, and give the length of a first round."""
    least = _WARM_SWEEPS + math.ceil(_WARM_BY_ROOT * math.sqrt(most_calls))
    chains.advance(least)
    first = min(_FIRST_SWEEPS, chains.sweeps_for(_FIRST_WORK))
    if first <= least:
        return least
    # Sweeps are cheap here, so they go on until one stretch says nothing about the next.
    stretch = math.ceil(first / _ROUND_BY_MEMORY / 2)
    earlier, later = chains.advance(stretch), chains.advance(stretch)
    while chains.work < _MIXING_WORK and remember(earlier.calls, later.calls).any():
        stretch *= 2
        earlier, later = later, chains.advance(stretch)
    chains.advance(stretch)
    return max(first, _ROUND_BY_MEMORY * stretch)


def _shortfall(reading: Reading, wanted: float, work: int) -> float:
    """How many times the sweeps so far are needed by the demands that are not given up."""
    # No estimate is accepted from a few samples, however loose the precision.
    needed = np.maximum((reading.relative / wanted) ** 2, _GROWTH[0] * reading.dominated)
    hopeless = reading.dominated & (work > _PATIENT_WORK) & (needed * work > _USUAL_WORK)
    return float(needed[~hopeless].max(initial=0))


def _solution(arrays: Arrays, blocking: Floats, sample: Sample) -> Solution:
    carried = arrays.load * (1 - blocking)
    # Sampling error must not have a link carry more than it can hold.
    excess = arrays.units_on_links(carried) / np.maximum(arrays.capacity, 1)
    worst = np.ones(len(carried))
    np.maximum.at(worst, arrays.entry_demand, excess[arrays.entry_link])
    full = np.minimum(sample.full.mean(axis=0)[: len(arrays.capacity)].T, 1)
    return Solution(blocking, carried / worst, full, 1 - full, 0.0)


def _warning(network: Network, reading: Reading, wanted: float, drifting: bool) -> str | None:
    def demands(chosen: Flags) -> str:
        return named("demand", np.array(network.demand_names, object)[chosen].tolist())

    doubts = []
    if (short := (reading.relative > wanted) & ~reading.dominated).any():
        doubts.append(
            f"The precision of {text.percent(wanted)} was not reached for {demands(short)}. The "
            f"widest half-width is {reading.relative[short].max():.2%} of its estimate."
        )
    if reading.dominated.any():
        doubts.append(
            f"A few samples dominate for {demands(reading.dominated)}, whose blocking may be far "
            "above the estimate. The intervals there reach up to a bound."
        )
    if drifting:
        doubts.append("The chains were still drifting, so the intervals may be too narrow.")
    return sentences(*doubts)

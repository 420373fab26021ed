"""`simulate`: loss and delay measured cell by cell."""

from collections.abc import Callable

import numpy as np
from scipy import special

from netdesign import values
from netdesign.cell.results import CellResult
from netdesign.cell_queue.processes import Bursts, Correlated, Modulated, Parts
from netdesign.cell_queue.traffic import Traffic, parts_of
from netdesign.errors import ModelError, TooLargeError, sentences
from netdesign.results import text
from netdesign.simulation import cells as loop
from netdesign.simulation.intervals import estimate

_REPLICATIONS = 20
_MOST_SOURCES = 10**6
_MOST_SWITCHES = 1000  # of a source's state, for each cell
_FEW_BURSTS = 200


class SimulatedQuality(CellResult):
    """Cell loss and delay, as they were measured.

    Attributes
    ----------
    loss, loss_half_width : float
        The share of cells lost, and the half-width of its 95% interval.
    delay, delay_half_width : float
        The same for the mean delay, in cell times.
    load, buffer, seed
        The stream's rate, and as given.
    cells, lost : int
        Those that were counted, and those of them that were lost.
    warning : str or None
        Says so if the run was too short for its intervals.
    method : str
        "simulation".

    Examples
    --------
    >>> from netdesign import cell
    >>> cell.simulate(cell.Traffic(0.5, 1, 1), 200, cells=200_000).lost
    0
    """

    loss: float
    loss_half_width: float
    delay: float
    delay_half_width: float
    load: float
    buffer: int
    cells: int
    lost: int
    seed: int
    warning: str | None
    method: str = "simulation"

    def _about_method(self) -> str:
        return (
            "Cell loss and delay are measured by simulating each cell. A half-width is that of a "
            "95% confidence interval, from independent replications."
        )

    def __str__(self) -> str:
        delay = f"{text.number(self.delay)} +/- {self.delay_half_width:.2g} cell times"
        return text.facts(
            ("Cell loss", f"{self.loss:.3g} +/- {self.loss_half_width:.2g} (95%)"),
            ("Mean delay", delay),
            ("Load", text.percent(self.load)),
            ("Buffer", f"{self.buffer:,} cells"),
            ("Method", f"simulation of {self.cells:,} cells, of which {self.lost:,} were lost"),
            ("Warning", self.warning),
        )


def simulate(
    traffic: Traffic,
    buffer: int,
    *,
    cells: float = 10**7,
    seed: int = 0,
    progress: Callable[[float], None] | None = None,
) -> SimulatedQuality:
    """Send `cells` through the buffer, from any sources but bare descriptors, at any load.

    They are shared among 20 independent runs. In each, the sources start in their steady state, and
    a tenth as many cells again warm up the buffer first.

    Parameters
    ----------
    traffic : Traffic
        A stream of cells, with time in cell times.
    buffer : int
        The most cells that the link holds, counting the one in service.
    cells : int
        How many to count in all.
    seed : int
        The same seed gives the same result.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    SimulatedQuality
        The loss and delay, with the half-widths of their 95% intervals.

    Raises
    ------
    ModelError
        If an argument is wrong, or the method does not take a source.

    Examples
    --------
    >>> from netdesign import cell
    >>> round(cell.simulate(cell.Traffic(0.5, 1, 1), 200, cells=200_000).delay, 1)
    1.5
    """
    parts = parts_of(traffic)
    buffer = values.argument("buffer", buffer, values.positive_units)
    seed = values.argument("seed", seed, values.count)
    wanted = -(-values.argument("cells", cells, values.positive_count) // _REPLICATIONS)
    seeds = np.random.SeedSequence(seed).spawn(_REPLICATIONS)
    sources = _sources(parts, traffic.rate)
    lost, waited, each = loop.replicate(sources, buffer, wanted // 10, wanted, seeds, progress)
    stopped = f"It was stopped after {each / wanted:.0%} of the cells." if each < wanted else None

    # Losses come in runs as long as a burst; `estimate` takes a run to be 1 + the root of this.
    clump = np.array([(1 + traffic.asymptotic_scv) ** 2])
    loss, loss_width = estimate(lost[:, None], np.full((_REPLICATIONS, 1), each), clump)
    served = each - lost
    if not served.any():
        raise ModelError("No cell was served in so short a run. Simulate more cells.")
    delay = waited.sum() / served.sum()
    error = (waited - delay * served).std(ddof=1) / served.mean() / np.sqrt(_REPLICATIONS)
    return SimulatedQuality(
        loss=float(loss[0]),
        loss_half_width=float(loss_width[0]),
        delay=float(delay),
        delay_half_width=float(special.stdtrit(_REPLICATIONS - 1, 0.975) * error),
        load=traffic.rate,
        buffer=buffer,
        cells=each * _REPLICATIONS,
        lost=int(lost.sum()),
        seed=seed,
        warning=sentences(stopped, _too_short(parts, traffic.rate, buffer, each)),
    )


def _too_short(parts: Parts, load: float, buffer: int, each: int) -> str | None:
    cycle = 0.0  # the longest time from one burst of a kind to the next
    for process, copies in parts:
        rate, _, asymptotic = process.descriptors()
        cycle = max(cycle, asymptotic / (copies * rate) if asymptotic > 1 else 0)
    # The buffer settles as a Brownian queue does, or else by filling at the excess load.
    drift = max(abs(1 - load), 1 / buffer)
    settling = buffer / drift if load >= 1 else min(buffer, 1 / drift) / drift
    needed = load * max(_FEW_BURSTS * cycle, 10 * _REPLICATIONS * settling)
    if each * _REPLICATIONS >= needed:
        return None
    return f"The run is too short for its intervals to hold. Simulate {2 * needed:.0e} cells."


def _sources(parts: Parts, load: float) -> loop.Sources:
    poisson = sum(
        n * p.rates[0] for p, n in parts if isinstance(p, Modulated) and len(p.rates) == 1
    )
    kept = [(p, n) for p, n in parts if not isinstance(p, Modulated) or len(p.rates) > 1]
    kept += [(Modulated((poisson,)), 1)] if poisson else []
    if sum(copies for _, copies in kept) > _MOST_SOURCES:
        raise TooLargeError(f'The simulator holds {_MOST_SOURCES:,} sources. Use "two-scale".')
    states = max((len(p.rates) for p, _ in kept if isinstance(p, Modulated)), default=1)
    sources = loop.Sources(
        kind=np.repeat(np.arange(len(kept)), [copies for _, copies in kept]),
        law=np.full(len(kept), loop.MODULATED),
        numbers=np.zeros((len(kept), 3)),
        events=np.zeros((len(kept), states, states + 1)),
        shares=np.ones((len(kept), states)),
    )
    switches = 0.0
    for row, (process, copies) in enumerate(kept):
        if isinstance(process, Bursts):
            sources.law[row] = loop.BURSTS
            sources.numbers[row] = process.spacing, process.on, process.off
        elif isinstance(process, Correlated):
            sources.law[row] = loop.CORRELATED
            sources.numbers[row, :2] = process.rate, process.correlation
        elif isinstance(process, Modulated):
            own = len(process.rates)
            sources.events[row, :own, : own + 1] = np.column_stack(
                [process.rates, process.switching]
            )
            sources.shares[row, :own] = process.shares.cumsum()
            switches -= copies * float(process.shares @ process.generator.diagonal())
        else:
            raise ModelError(
                "Descriptors other than 1 and 1 do not fix a process, so they cannot be simulated. "
                "Give a source, such as an IPP."
            )
    if switches > _MOST_SWITCHES * load:
        raise TooLargeError(
            f"The sources change state {switches / load:,.0f} times for each cell. Check that "
            "their times are in ms; if so, give them as Poisson."
        )
    return sources._replace(events=sources.events.cumsum(axis=2))

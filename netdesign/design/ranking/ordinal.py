"""Ordinal optimisation: order is far cheaper to learn than value."""

from collections.abc import Callable, Hashable
from dataclasses import field
from typing import Any

import numpy as np
import pandas as pd

from netdesign import values
from netdesign.argument_types import Executor, Numbers, Table
from netdesign.blocking.methods import STANDARD_CLOCK
from netdesign.blocking.result import MethodResult
from netdesign.design.ranking.policies import Policies
from netdesign.design.ranking.rank import behind, ranked, read_run, require_rankable, simulates
from netdesign.design.ranking.result import Ranking, brief, describe, settings_of
from netdesign.errors import Enough, ModelError, sentences, set_aside
from netdesign.network.features import require_only
from netdesign.network.network import Network
from netdesign.parallel.executor import workers_of
from netdesign.results import text
from netdesign.results.base import Plotted
from netdesign.results.charts import Chart, Kind
from netdesign.results.contents import Contents

_SCREENING_SHARE = 0.1  # of the events
_BRIEF_EVENTS = 10**6
_SHOWN = 10


class Selection(MethodResult):
    """The winner among the finalists, which proves nothing about those screened out.

    Attributes
    ----------
    winner : hashable
        Its label.
    policy : Series
        Its settings.
    network : Network
        The network under it.
    contenders : tuple
        The finalists that it is not shown to beat.
    table : DataFrame
        The finalists, best first. Their intervals `behind` +/- `behind_half_width` hold together
        with 95% confidence, by Bonferroni's rule.
    screening, final : Ranking
        The two stages.
    method : str
        That of the final stage.
    warning : str or None
        Why the figures may mislead.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> nd.select_policy(network, nd.policy_grid({"L": [2, 6]}), 20_000).contenders
    ()
    """

    winner: Hashable
    policy: pd.Series
    network: Network
    contenders: tuple[Hashable, ...]
    table: pd.DataFrame = field()
    screening: Ranking
    final: Ranking
    method: str
    warning: str | None

    def _contents(self) -> Contents:
        contents, objective = super()._contents(), self.final.criterion
        contents.about_inputs = "This is the model under the winning policy."
        contents.tables = {"Finalists": self.table, "Screening": self.screening.table}
        contents.plots["finalists"] = Chart(Kind.FINALISTS, self.table, objective)
        contents.plots |= self.screening._contents().plots
        return contents

    def __str__(self) -> str:
        objective, screening = self.final.criterion, self.screening
        screened = f"{len(screening.table):,} policies by {screening.criterion}"
        rivals = ", ".join(map(str, self.contenders[:12])) + ", ..." * (len(self.contenders) > 12)
        verdict = f"not shown to beat {rivals}" if rivals else "beats every other finalist (95%)"
        return text.paragraphs(
            text.facts(
                ("Winner", f"policy {self.winner}{settings_of(self.policy)}"),
                ("Objective", describe(objective, self.table[objective].iloc[0])),
                ("Verdict", verdict if len(self.table) > 1 else None),
                ("Screening", f"{screened}; {screening._how()}"),
                ("Final", f"{len(self.table):,} policies; {self.final._how()}"),
                ("Warning", self.warning),
            ),
            brief(self.table, self.final, _SHOWN),
        )


def select_policy(
    network: Network,
    policies: Table | None = None,
    events: float = 10**7,
    *,
    seed: int = 0,
    keep: int = 10,
    objective: str = "mean_blocking",
    screen_method: str = "standard-clock",
    screen_objective: str | None = None,
    processing: str = "direct",
    warm_up: float | None = None,
    executor: Executor | None = None,
    progress: Callable[[float], None] | None = None,
) -> Selection:
    """Screen all the policies cheaply, then simulate the best `keep` at length.

    The finalists meet a new stream of events, so luck in screening does not carry over. Policies
    that miss fewer targets come first in both stages.

    Parameters
    ----------
    network : Network
        With a capacity on every link.
    policies : DataFrame or path, optional
        A row for each policy. A column named after a limit sets its calls; one named after a
        demand, link or class sets its threshold, capacity or reserved units. The default is every
        setting of the limits, or 4,096 of them.
    events : int
        Ticks of the clock in all. A screening by simulation takes a tenth of them.
    seed : int
        The same seed gives the same result.
    keep : int
        How many finalists there are.
    objective : str
        A measure of blocking as in `pareto`, "delay" (of packets), or one of the cheap rankers
        "md1_delay", "bottleneck_residual_capacity" and "mean_residual_capacity".
    screen_method : str
        "standard-clock", with improved processing of packets; or a formula.
    screen_objective : str, optional
        A cruder objective for the screening, such as "md1_delay".
    processing : str
        Of packets: "direct", or the rougher "improved" and "improved-every-event".
    warm_up : float, optional
        The time that a run discards first. By default it is enough to forget an empty start.
    executor : int, str or distributed.Client, optional
        Shares out the work, as in `sweep`.
    progress : callable, optional
        Called now and then with the fraction done.

    Returns
    -------
    Selection
        The winner, and the finalists that cannot be told from it.

    Raises
    ------
    ModelError
        If the model or an argument is wrong, or the method does not take the model.
    TooLargeError
        If there are too many policies.

    Examples
    --------
    >>> import netdesign as nd
    >>> links, demands = [{"name": "L", "capacity": 4}], [{"load": 2, "routes": [["L"]]}]
    >>> network = nd.Network.from_dict({"links": links, "demands": demands})
    >>> policies = nd.policy_grid({"L": [2, 6, 4]})
    >>> int(nd.select_policy(network, policies, 20_000, keep=2).policy["L"])
    6
    """
    run = read_run(events, seed, "common", processing, warm_up)
    everything = Policies(network, policies)
    keep = values.argument("keep", keep, values.positive_count)
    require_rankable(everything.base, objective, STANDARD_CLOCK.name)
    require_only(
        network,
        STANDARD_CLOCK.takes,
        "Finalists are simulated on the standard clock, which does not take {}. Use rank with the "
        'method "reduced-load".',
    )
    if not network.data.queues:
        set_aside("the model has no packets", processing=processing != "direct")
    share = _SCREENING_SHARE if simulates(str(screen_method)) else 0
    if screen_objective is None:
        screen_objective = "md1_delay" if objective == "delay" and not share else objective

    def stage(start: float, length: float) -> Callable[[float], None] | None:
        return progress and (lambda done: progress(start + length * done))

    short = run._replace(
        events=max(int(share * run.events), 1), processing="improved", progress=stage(0, share)
    )
    long = run._replace(
        events=max(run.events - short.events * bool(share), 1),
        seed=run.seed + 2**32,
        progress=stage(share, 1 - share),
    )
    with workers_of(executor) as workers:
        short, long = short._replace(workers=workers), long._replace(workers=workers)
        screening = ranked(everything, screen_objective, screen_method, short)
        kept = screening.policies.loc[_best_first(screening.table).index[:keep]]
        finalists, stopped = Policies(network, kept), None
        try:
            final = ranked(finalists, objective, STANDARD_CLOCK.name, long)
        except Enough:  # before the finalists' first batch, and perhaps during the screening
            brief_run = long._replace(events=min(long.events, _BRIEF_EVENTS), progress=None)
            final = ranked(finalists, objective, STANDARD_CLOCK.name, brief_run)
            stopped = "It was stopped early, so the finalists had only a brief run."

    table = final.table.assign(screening_rank=screening.table["rank"])
    winner = _best_first(table).index[0]
    table["behind"] = table["behind_half_width"] = np.nan
    if final._batches is not None:
        pairs = max(len(kept) * (len(kept) - 1) // 2, 1)  # the winner is not known beforehand
        table["behind"], table["behind_half_width"] = behind(
            table[objective].to_numpy(), final._batches, table.index.get_loc(winner), pairs
        )
    table = _best_first(table)
    missed = table.get("targets_missed", pd.Series(0, table.index))
    beaten = (table["behind"] > table["behind_half_width"]) | np.isposinf(table["behind"])
    unmet = "No finalist met every target." if missed.iloc[0] else None
    return Selection(
        winner=winner,
        policy=kept.loc[[winner]].iloc[0],
        network=final.network(winner),
        contenders=tuple(table.index[~beaten & (missed == missed.iloc[0])][1:]),
        table=table,
        screening=screening,
        final=final,
        method=final.method,
        warning=sentences(unmet, stopped, final.warning),
    )


def _best_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.sort_values([n for n in ("targets_missed", "rank") if n in table], kind="stable")


class Agreement(Plotted):
    """How near a ranking is to a reference. Tied policies get the mean of their ranks.

    Attributes
    ----------
    spearman : float
        Spearman's coefficient.
    mean_deviation, top_deviation : float
        The mean distance between a policy's two ranks: over all, and over the reference's best
        `top`.
    top, overlap : int
        Of the reference's best `top`, the ranking has `overlap` among its own.
    table : DataFrame
        Each policy's `rank`, `reference_rank` and `deviation`.

    Examples
    --------
    >>> import netdesign as nd
    >>> nd.compare_rankings([1, 2, 3], [1, 3, 2], top=2).overlap
    1
    """

    spearman: float
    mean_deviation: float
    top: int
    top_deviation: float
    overlap: int
    table: pd.DataFrame = field()

    def _contents(self) -> Contents:
        contents = super()._contents()
        contents.plots["ranks"] = Chart(Kind.TWO_RANKINGS, self.table, self.spearman)
        return contents

    def __str__(self) -> str:
        return text.facts(
            ("Spearman", text.value("spearman", self.spearman)),
            ("Deviation", f"{self.mean_deviation:.3g} places; {self.top_deviation:.3g} in the top"),
            ("Overlap", f"{self.overlap} of the top {self.top}"),
        )


def compare_rankings(
    ranking: Ranking | Numbers, reference: Ranking | Numbers, *, top: int = 10
) -> Agreement:
    """Spearman's coefficient, rank deviation and overlap of the best `top`.

    Parameters
    ----------
    ranking : Ranking, Series or sequence
        A ranking, or numbers of which the least is best.
    reference : Ranking, Series or sequence
        What it is compared with. Labelled ones are matched by label.
    top : int
        How many of the best are compared for their overlap.

    Returns
    -------
    Agreement
        The three measures.

    Raises
    ------
    ModelError
        If the two do not rank the same policies.

    Examples
    --------
    >>> import netdesign as nd
    >>> round(nd.compare_rankings([1, 2, 3], [30, 20, 10], top=1).spearman, 9)
    -1.0
    """
    own, other = _ranks("ranking", ranking), _ranks("reference", reference)
    if not all(isinstance(given, Ranking | pd.Series) for given in (ranking, reference)):
        labels = (own if isinstance(ranking, Ranking | pd.Series) else other).index
        if len(own) == len(other):
            own.index = other.index = labels
    if len(own) != len(other) or not own.index.is_unique or not own.index.isin(other.index).all():
        raise ModelError(
            f"The rankings, of {len(own):,} and {len(other):,} policies, do not have the same "
            "labels once each. Rank the same table."
        )
    table = pd.DataFrame({"rank": own, "reference_rank": other[own.index]})
    table["deviation"] = table["rank"] - table["reference_rank"]
    top = min(values.argument("top", top, values.positive_count), len(table))
    leaders = table.nsmallest(top, "reference_rank")
    varied = own.nunique() > 1 and other.nunique() > 1
    return Agreement(
        spearman=float(own.corr(other)) if varied else np.nan,
        mean_deviation=float(table["deviation"].abs().mean()),
        top=top,
        top_deviation=float(leaders["deviation"].abs().mean()),
        overlap=int(leaders.index.isin(table.nsmallest(top, "rank").index).sum()),
        table=table.rename_axis(table.index.name or "policy"),
    )


def _ranks(argument: str, given: Any) -> pd.Series:
    given = given.table["rank"] if isinstance(given, Ranking) else given
    try:
        numbers = pd.Series(given, dtype=float)
    except (TypeError, ValueError):
        numbers = pd.Series([np.nan])
    if numbers.empty or numbers.isna().any():
        raise ModelError(f"{argument} must be a Ranking, or a number for each policy.")
    return numbers.rank()

"""The words, tables and maps that a design's report has about its cases."""

import numpy as np
import pandas as pd

from netdesign.design.capacity.cases.causes import EVERY_FAILURE
from netdesign.design.capacity.cases.findings import Findings
from netdesign.errors import named
from netdesign.results import text
from netdesign.results.charts import Chart, Kind, Layer
from netdesign.results.contents import CaseMaps, Contents

_NAMED_FAILURES = 3  # in the lines about demands that are cut off
_REMEDIES = 2  # for each of those
_ADDITIONS = 5  # rows in the summary


def cut_off(found: Findings) -> str | None:
    """The first lines of the summary, if any failure leaves a demand without a route."""
    if found.cut_off.empty:
        return None
    failures = list(found.cut_off.groupby("failed_link", sort=False))
    # A failure that something would mend is more use to read of.
    failures.sort(key=lambda pair: pair[1]["mending_link"].isna().all())
    lines = []
    for failure, lost in failures[:_NAMED_FAILURES]:
        demands = lost["demand"].tolist()
        who = named("demand", demands) if len(demands) < 3 else text.count(len(demands), "demand")
        remedies = lost.sort_values("mending_link", key=pd.isna, kind="stable")["remedy"].unique()
        lines.append(
            f'With "{failure}" down there is no route for {who} '
            f"({text.number(lost['load'].sum())} erlangs). {' '.join(remedies[:_REMEDIES])}"
        )
    if others := len(failures) - len(lines):
        lines.append(f"Demands are cut off by {text.count(others, 'more failure')} too.")
    lines.append("The design is for the other demands, and the table cut_off lists these.")
    return text.facts(("CUT OFF", " ".join(lines)))


def counted(found: Findings) -> text.Fact:
    binding = int(found.table["binds"].sum())
    return "Cases", f"{len(found.table):,} in all, of which {binding:,} bind{'s' * (binding == 1)}"


def blocking(found: Findings) -> list[text.Fact]:
    """The mean and the worst in the cases where they are highest, of the demands with a route."""
    mean = max(found.seen, key=lambda own: own.mean_blocking)
    shown = text.interval(mean.mean_blocking, mean.half_width)
    facts: list[text.Fact] = [("Mean blocking", f"{shown} at most ({mean.network.name})")]
    degraded = found.cases.degraded
    intact = "Worst, intact" if degraded.any() else "Worst blocking"
    for label, chosen in ((intact, ~degraded), ("Worst, failed", degraded)):
        if seen := [own for own, kept in zip(found.seen, chosen, strict=True) if kept]:
            worst = max(seen, key=lambda own: own.blocking.max())
            demand = text.short(worst.network.demand_names[worst.blocking.argmax()])
            facts.append(
                (label, f"{text.percent(worst.blocking.max())} ({demand}; {worst.network.name})")
            )
    return facts


def resilience(found: Findings, cost: float) -> text.Fact:
    if found.additions is None or not found.additions["adds"].get(EVERY_FAILURE, 0) > 0:
        return "Failures add", None
    adds = found.additions["adds"][EVERY_FAILURE]
    return (
        "Failures add",
        f"{text.number(adds)} to a design for none ({text.number(cost - adds)})",
    )


def additions(found: Findings) -> str | None:
    if found.additions is None:
        return None
    each = found.additions.drop(EVERY_FAILURE, errors="ignore")
    if (adding := each[each["adds"] > 0]).empty:
        return None
    return text.top(adding.sort_values("adds", ascending=False), "adds", "dearest", _ADDITIONS)


def add_to(contents: Contents, found: Findings) -> None:
    """Give a report the tables of the cases, and a map of each."""
    tables = {"Cut off": found.cut_off, "Design": contents.tables.pop("Design")}
    tables["Cases"] = found.table.dropna(axis=1, how="all")
    tables["Demands at their worst"] = worst = _worst_of_each(found)
    label = "Blocking of each demand, in the case nearest to its target"
    if worst["max_blocking"].isna().all():
        label = "Blocking of each demand, in its worst case"
    contents.plots["demands"] = Chart(
        Kind.BARS, worst["blocking"], label, percent=True, targets=worst.get("max_blocking")
    )
    for name, label in (("blocking", "link blocking"), ("utilisation", "utilisation")):
        contents.maps[name] = Layer(f"Highest {label} in any case", tables["Design"][name], True)
    if found.additions is not None:
        tables["What each adds"] = found.additions
        if len(adds := found.additions["adds"].drop(EVERY_FAILURE, errors="ignore").dropna()):
            contents.plots["additions"] = Chart(Kind.BARS, adds, "What each adds to the cost")
    first = found.seen[0].network.name
    tables = {title: table for title, table in tables.items() if len(table)}
    if "Simulated" in contents.tables:
        tables["Simulated"] = contents.tables.pop("Simulated")
    contents.tables = tables | {f"{title} ({first})": own for title, own in contents.tables.items()}
    contents.about_inputs = "This is the model with the design applied, before any case changes it."
    contents.sections["Cases"] = text.paragraphs(
        "One set of capacities holds in every case. A case binds if some link could not be a step "
        "smaller without it missing a target, and then it sets that link. What a failure or a "
        "period adds is the saving of the cheapest design that was found without it, so two that "
        "need the same capacity each add nothing. The envelope gives each link the most that any "
        "case's own design gives it."
        if found.additions is not None
        else "One set of capacities holds in every case. A link is said to be set by the case in "
        "which it blocks most.",
    )
    contents.cases = _maps(found)


def _worst_of_each(found: Findings) -> pd.DataFrame:
    """Each demand, in the case that takes it nearest to its target, or else blocks it most."""
    names = np.array([name for own in found.seen for name in own.network.demand_names], object)
    sizes = [len(own.blocking) for own in found.seen]
    rows = pd.DataFrame(
        {
            "blocking": np.concatenate([own.blocking for own in found.seen]),
            "max_blocking": np.concatenate([own.network.arrays.max_blocking for own in found.seen]),
            "case": np.repeat(np.array([own.network.name for own in found.seen], object), sizes),
        },
        pd.Index(names, name="demand"),
    )
    pressure = (rows["blocking"] / rows["max_blocking"].fillna(1)).to_numpy()
    return rows.iloc[pd.Series(pressure).groupby(names, sort=False).idxmax()]


def _maps(found: Findings) -> CaseMaps:
    cases, table = found.cases, found.table
    links = pd.Index(cases.network.link_names)
    layers = {"Utilisation": "utilisation", "Link blocking": "link_blocking"}
    values = {label: np.zeros((len(table), len(links))) for label in layers}
    for position, seen in zip(cases.order, found.seen, strict=True):
        for label, field in layers.items():
            values[label][position] = getattr(seen, field)
    sets = found.set_by.groupby("set_by").groups
    about = []
    for situation, row in zip(cases.situations, table.itertuples(), strict=True):
        facts = [f"Mean blocking is {text.percent(row.mean_blocking)}"]
        if row.target_used > 0:
            facts.append(f"the nearest demand uses {text.percent(row.target_used)} of its target")
        if situation.detour.dead:
            facts.append(f"{row.rerouted:,} rerouted, {row.disconnected:,} cut off")
        if len(own := sets.get(str(situation.case), ())):
            facts.append(f"it sets {named('link', list(own))}")
        about.append("; ".join(facts) + ".")
    return CaseMaps(
        names=[str(own.case) for own in cases.situations],
        binds=table["binds"].tolist(),
        about=about,
        down=[links[sorted(own.detour.dead)].tolist() for own in cases.situations],
        layers={label: pd.DataFrame(own, table.index, links) for label, own in values.items()},
    )

"""What a capacity design asks a buyer to order: modules by link, and in all."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from netdesign.network.parts import Link
from netdesign.results import text

_MOST_NAMED = 4  # sizes of module, in a sentence


def modules_by_size(
    links: Sequence[Link], counts: Sequence[Sequence[int]], index: pd.Index
) -> pd.DataFrame:
    """A column for each size that is bought. `counts` follow each link's list of modules."""
    rows: list[Counter[int]] = [Counter() for _ in links]
    for row, link, own in zip(rows, links, counts, strict=True):
        for module, count in zip(link.modules, own, strict=False):
            row[module.size] += count
    sizes = sorted({size for row in rows for size in +row})
    return pd.DataFrame([[row[size] for size in sizes] for row in rows], index, sizes, int)


def table(links: pd.DataFrame, modules: pd.DataFrame) -> pd.DataFrame:
    """The links to which anything is added, under a row for them all."""
    counts = modules.add_prefix("modules of ")
    rows = counts.assign(**{"units added": links["added"], "cost": links["cost"]})
    if not len(rows := rows[links["added"] > 0]):
        return rows
    total = pd.DataFrame({name: [own.sum()] for name, own in rows.items()}, ["All links"])
    return pd.concat([total, rows]).rename_axis("link")


def in_words(links: pd.DataFrame, modules: pd.DataFrame) -> str:
    """Like `3 modules of 16 units and 12 single units, on 2 links`."""
    if not (added := links["added"]).any():
        return "no more capacity than is installed"
    totals = modules.sum().to_dict()
    parts = [
        f"{text.count(n, 'module')} of {text.count(size, 'unit')}" for size, n in totals.items()
    ]
    if len(parts) > _MOST_NAMED:
        parts = [f"{sum(totals.values()):,} modules of {len(parts)} sizes"]
    if single := int(added.sum() - sum(size * n for size, n in totals.items())):
        parts.append(text.count(single, "single unit" if parts else "unit"))
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    return f"{listed} on {text.count(int((added > 0).sum()), 'link')}"

"""Phrases for the question and the answer with which a report opens."""

import numpy as np
import pandas as pd

from netdesign.network.targets import ROUNDING
from netdesign.results import text


def targets_asked(targets: pd.Series, counted: bool = True) -> str | None:
    """Like `every demand is blocked at most 1%`, from targets that are NaN where there is none."""
    if (given := targets.dropna()).empty:
        return None
    some = (
        f"each of {text.count(len(given), 'demand')}" if counted else "every demand with a target"
    )
    who = "every demand" if len(given) == len(targets) else some
    low, high = text.percent(given.min()), text.percent(given.max())
    if low == high:
        return f"{who} is blocked at most {low}"
    return f"{who} is within its blocking target ({low} to {high})"


def targets_in_cases(intact: pd.Series, failed: pd.Series) -> str | None:
    """The same, from the targets of every case. A demand has one in each, so none are counted."""
    usual, down = (targets_asked(own, counted=False) for own in (intact, failed))
    if usual and down and usual != down:
        if failed.nunique(dropna=False) == 1:
            return f"{usual}, or {text.percent(failed.max())} while something is down"
        return f"{usual}, and while something is down {down}"
    return usual or (down and f"{down} while something is down")


def targets_missed(blocking: pd.Series, targets: pd.Series | np.ndarray) -> int:
    return int((blocking > targets * (1 + ROUNDING)).sum())


def targets_met(missed: int, targets: pd.Series) -> str:
    if not missed:
        return "Every target is met"
    given = text.count(int(targets.count()), "target")
    return f"{missed:,} of {given} {'is' if missed == 1 else 'are'} missed"

"""Checking a design by simulation, and designing again where the model was too hopeful."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from netdesign.design.result import Design, Verification, verdict
from netdesign.errors import ConvergenceError, InfeasibleError, named
from netdesign.network import values
from netdesign.network.network import Network
from netdesign.report import text

CALLS = 4 * 10**6
_ROUNDS = 8
_MARGIN = 0.97
_MOST_TIGHTENING = 1e-3  # in one round

AnyDesign = TypeVar("AnyDesign", bound=Design)


def verified(
    design: Callable[[Network], AnyDesign], network: Network, verify: bool | int
) -> AnyDesign:
    """`design(network)`, simulated if `verify` is true or a number of calls.

    Where a simulated demand misses its target by more than its interval, the target given to the
    model is lowered in the ratio of target to simulated blocking, and the design is made again.
    """
    if verify is False or verify is None:
        return design(network)
    from netdesign.simulation.simulate import simulate

    calls = CALLS if verify is True else values.argument("verify", verify, values.positive_count)
    targets = np.nan_to_num(network.arrays.max_blocking, nan=1)
    aims, first = targets, design(network)
    latest = first
    for rounds in range(1, _ROUNDS + 1):
        # A new seed each round, so that a design is never fitted to the run that passes it.
        simulation = simulate(latest.network, calls, seed=rounds - 1)
        simulated, predicted = simulation.blocking.to_numpy(), latest.evaluation.blocking.to_numpy()
        missed = simulated - simulation.half_width.to_numpy() > targets
        # Against an exact method, a miss is only the one interval in forty that lies too high.
        if not missed.any() or latest.evaluation.exact or latest.stopped_by == "interrupt":
            break
        names = [network.demand_names[demand] for demand in np.flatnonzero(missed)]
        worst = np.argmax(np.where(missed, simulated / targets, 0))
        failure = (
            f"In simulation the design misses the target of {named('demand', names)}: "
            f'"{network.demand_names[worst]}" is blocked {text.percent(simulated[worst])} against '
            f"{text.percent(targets[worst])}."
        )
        if rounds == _ROUNDS:
            raise ConvergenceError(f"{failure} {_ROUNDS} designs were tried. Lower those targets.")
        # Blocking that is out by a large factor in the model's tail is out by less near the target.
        over = simulated > targets
        ratio = targets / np.where(over, simulated, targets)
        power = np.log(predicted.clip(1e-300, 0.5)) / np.log(
            np.where(over, simulated, 0.5).clip(max=0.5)
        )
        factor = (_MARGIN * ratio ** power.clip(1, 4)).clip(_MOST_TIGHTENING)
        aims = np.where(over, np.minimum(aims, predicted).clip(1e-12) * factor, aims)
        try:
            latest = design(network.with_max_blocking([aim if aim < 1 else None for aim in aims]))
        except (InfeasibleError, ConvergenceError):
            raise ConvergenceError(
                f"{failure} No design was found that corrects this. Relax those targets, or allow "
                "more capacity or reservation."
            ) from None

    demands = pd.DataFrame(
        {
            "predicted": predicted,
            "simulated": simulated,
            "half_width": simulation.half_width,
            "max_blocking": network.arrays.max_blocking,
            "corrected_target": np.where(aims < targets, aims, np.nan),
        }
    )
    evaluation = latest.evaluation
    # The first bound is the one for the targets that were asked for.
    return replace(
        latest,
        network=latest.network.with_max_blocking([d.max_blocking for d in network.demands]),
        evaluation=replace(
            evaluation, demands=evaluation.demands.assign(max_blocking=network.arrays.max_blocking)
        ),
        verification=Verification(
            demands=demands,
            mean_blocking=simulation.mean_blocking,
            mean_half_width=simulation.mean_half_width,
            missed=int(missed.sum()),
            calls=simulation.calls,
            rounds=rounds,
        ),
        **verdict(latest.objective, first.bound),
    )

"""What every design verb does around its search: choose the method, and check by simulation."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from netdesign import values
from netdesign.blocking.evaluation import evaluate, evaluate_each
from netdesign.blocking.methods import (
    AUTO,
    EXACT,
    REDUCED_LOAD,
    SIMULATION,
    Variation,
    is_cheap,
    method_named,
    require_taken,
    usual_for,
)
from netdesign.blocking.sampling import sampling_for
from netdesign.design.core.deadline import TIME_LIMIT, Deadline
from netdesign.design.core.result import Design, Verification
from netdesign.errors import ConvergenceError, ModelError, note
from netdesign.network.network import Network

if TYPE_CHECKING:
    from netdesign.design.core.simulation_judge import Effort

AS_NEEDED = "auto"  # the default time limit: `TIME_LIMIT` for a formula, and none for simulation

_MOST_SLOPES = 10**7  # demands x links, which a search by simulation holds
_MOST_LOAD = 10**6  # erlangs, past which a simulation takes minutes to warm up

AnyDesign = TypeVar("AnyDesign", bound=Design)


class Request(NamedTuple):
    """The arguments that the design verbs share."""

    method: str | None
    time_limit: float | str | None
    verify: bool | int
    seed: int = 0
    precision: float | str | None = None
    executor: Any = None
    progress: Callable[[float], None] | None = None

    def deadline(self, simulating: bool) -> Deadline:
        """A simulation reports its own progress, and so only a formula's deadline does."""
        progress = None if simulating or self.verify else self.progress
        if self.time_limit == AS_NEEDED:
            return Deadline(None if simulating else TIME_LIMIT, progress)
        return Deadline(self.time_limit, progress)


def method_for(
    network: Network,
    method: str | None,
    usual: str,
    layout: Callable[[], tuple[Network, Variation]],
    reserving: bool = False,
) -> str:
    """The method that the user named, or else one whose designs hold in the real network.

    That is the `usual` one, unless routes adapt and there are targets. `layout` gives the network
    as the search will vary it, so that the cost of the exact method can be told.
    """
    arrays = network.arrays
    if usual_for(network, method or AUTO, reserving) == SIMULATION.name:
        return SIMULATION.name
    doubtful = arrays.adaptive or arrays.quick_redials
    if method is not None or not doubtful or (arrays.targets == 1).all():
        return usual if method is None else method
    if len(arrays.load) * len(arrays.capacity) > _MOST_SLOPES or arrays.load.sum() > _MOST_LOAD:
        note(
            "This network is too large to design by simulation, so reduced-load is used. Its "
            "design may miss the targets: simulate it."
        )
        return REDUCED_LOAD.name
    laid_out, variation = layout()
    cheap = is_cheap(EXACT, laid_out, variation._replace(repeated=True))
    return (EXACT if cheap else SIMULATION).name


def designed(
    network: Network,
    request: Request,
    by_formula: Callable[[Deadline], AnyDesign] | None,
    by_simulation: Callable[["Effort", AnyDesign | None], AnyDesign] | None = None,
    seeded: bool = False,
) -> AnyDesign:
    """Design by the method of `request`, and with `verify` check a formula's design by simulation.

    `by_simulation` may be given a formula's design to correct. If the formula's search is `seeded`,
    it has a use for the seed.
    """
    method = method_named(str(request.method))
    if method.sampling_error and method is not SIMULATION:
        raise ModelError(
            f"A design cannot be made by {method.name}. Leave the method out, or use "
            f'"{SIMULATION.name}", and then evaluate the design by {method.name}.'
        )
    if network.spectrum is not None:
        require_taken(method, network)
    verify, calls = request.verify is not False and request.verify is not None, None
    if verify and request.verify is not True:
        calls = values.argument("verify", request.verify, values.positive_count)
    simulating = verify or method is SIMULATION
    sampler = SIMULATION.name if simulating else str(request.method)
    given = request.seed if simulating or not seeded else 0, *request[4:]
    with sampling_for(network, sampler, *given) as sampling:
        design = None
        if method is not SIMULATION:
            assert by_formula is not None
            with request.deadline(simulating=False) as deadline:
                design = by_formula(deadline)
            if sampling is None:
                return design
        from netdesign.design.core.simulation_judge import Effort  # only now: Numba loads slowly

        assert sampling is not None
        with request.deadline(simulating=True) as deadline:
            deadline.interrupted = design is not None and design.stopped_by == "interrupt"
            effort = Effort(sampling, deadline, calls)
            if design is not None:
                return _verified(design, effort, by_simulation)
            assert by_simulation is not None
            return by_simulation(effort, None)


def _verified(
    design: AnyDesign,
    effort: "Effort",
    correct: Callable[["Effort", AnyDesign | None], AnyDesign] | None,
) -> AnyDesign:
    """An exact design is only compared. Any other must pass, or is corrected.

    Where routes adapt, a formula is as likely to overbuild, so the design is always corrected.
    """
    from netdesign.design.core.acceptance import check

    cases = design._in_cases()
    networks = cases or [design.network]
    targeted = [own.arrays for own in networks if (own.arrays.targets < 1).any()]
    doubted = not design.evaluation.exact and bool(targeted)
    if not (doubted and any(own.adaptive for own in targeted)) or correct is None:
        outcome, missed = check(networks, effort, decisive=doubted)
        if not missed or correct is None:
            simulated = [outcome.run.evaluation(own, k) for k, own in enumerate(networks)]
            if cases:
                verification = _beside(outcome.verification_in(simulated), design, design.method)
            else:
                verification = outcome.verification(simulated[0], design.evaluation)
            stopped_by = effort.stopped_by or design.stopped_by
            return replace(
                design,
                verification=verification,
                unverified=outcome.unverified,
                stopped_by=stopped_by,
            )
    try:
        corrected = correct(effort, design)
    except ConvergenceError as error:
        raise ConvergenceError(f"In simulation the design misses a target. {error}") from None
    assert corrected.verification is not None
    return replace(
        corrected, verification=_beside(corrected.verification, corrected, design.method)
    )


def _beside(verification: Verification, design: Design, method: str) -> Verification:
    """With what a formula predicts for each demand, in its own case, if that has an answer."""
    demands = verification.demands.copy()
    try:
        if cases := design._in_cases():
            needed = [own for own in cases if (demands["case"] == own.name).any()]
            for case, evaluation in zip(needed, evaluate_each(needed, method), strict=True):
                demands.loc[demands["case"] == case.name, "predicted"] = evaluation.blocking
        else:
            demands["predicted"] = evaluate(design.network, method=method).blocking
    except ConvergenceError:
        return verification
    return replace(verification, demands=demands, method=method)

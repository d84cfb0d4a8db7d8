"""Warnings of a reservoir that will run, but cannot give useful features."""

from dataclasses import replace

import numpy as np

from ..algebra.hit_words import undamped_basis
from ..algebra.paulis import Z, decode
from ..reservoirs.base import Reservoir
from ..simulation.choice import row_work, state_for
from ..simulation.echo import is_seen_not_to_forget
from ..steps.initial import Initial
from ..steps.reach import has_closed_part, inputs_reach_reading
from ..steps.step import Step
from ..support.errors import TooLargeError, warn_user
from ..support.threads import threads_for
from .base import Engine

_ANY_STRING = np.array([Z])
_FREE_WORK = 1e8  # Multiply-adds that nobody notices: some milliseconds.
_SHARE_OF_A_RUN = 0.05
_MOST_STEPS = 2048
_NOISY_STEPS, _WIDEST_NOISY = 64, 6  # Engines with noise of their own are far slower.


class _Seen:
    """What earlier runs have found out about a step."""

    def __init__(self, step: Step) -> None:
        # The pairs (window, whether the engine adds noise) for which the input reaches a feature.
        self.reaching: set[tuple[int | None, bool]] = set()
        # The longest echo check so far, and whether it saw two starts stop coming closer.
        self.steps, self.stalls = 2, False


def warn_if_input_is_unseen(reservoir: Reservoir, engine: Engine, window: int | None) -> None:
    """Warn of a user's circuit whose features cannot depend on its inputs."""
    if not reservoir.has_own_gates:
        return
    step, noisy = reservoir.lowered, engine.may_add_noise
    reaching = step.once(_Seen).reaching
    if (window, noisy) in reaching or inputs_reach_reading(step, window, noisy=noisy):
        reaching.add((window, noisy))
        return
    if inputs_reach_reading(replace(step, initial=Initial("zero")), window):
        reason = (
            "the qubits that the input meets start maximally mixed, and gates leave them so. Give "
            "CircuitReservoir initial='zero' (for a file, step.qasm@initial=zero), or reset the "
            "qubits that take the input"
        )
    else:
        reason = (
            "no gate carries it to what is read. Read other qubits, couple them to the input, use "
            "a longer window, or encode with a gate that changes the state, such as RY"
        )
    warn_user(f"These features cannot depend on the input: {reason}.")


def warn_if_unforgetting(
    reservoir: Reservoir, engine: Engine, window: int | None, rows: int
) -> None:
    """Warn of a reservoir that is seen to lack the echo state property, at little cost."""
    reason = "its channel has a mode that never decays, or too slowly to be seen"
    if (declared := reservoir.declared_echo_state) is not None:
        forgets = declared
    elif (routing := (step := reservoir.lowered).routing) is not None:
        forgets = reservoir.has_echo_state
        if not forgets:
            undamped = undamped_basis(routing.route, routing.damp)
            reason = f"the orbit of {decode(undamped[0], reservoir.num_qubits)} is never damped"
    else:
        starts_anew = window is not None and step.initial.name != "mixed"
        forgets = starts_anew or not step.memory or _may_forget(step, rows)
    if forgets or (declared is None and _noise_may_make_it_forget(reservoir, engine)):
        return
    warn_user(
        f"This reservoir has no echo state property: {reason}, so it may never forget. "
        "check_echo=False turns this check off."
    )


def _may_forget(step: Step, rows: int) -> bool:
    if step.once(has_closed_part):
        return False
    seen = step.once(_Seen)
    steps = min(int(_FREE_WORK / row_work(step) + _SHARE_OF_A_RUN * rows / 2), _MOST_STEPS)
    if not seen.stalls and steps > 4 * seen.steps:  # Only a much longer run looks again.
        seen.steps = steps
        try:
            state = state_for(step, _ANY_STRING, None)
        except TooLargeError:  # A device can still run what is too large to simulate.
            return True
        with threads_for(state.largest_product):
            seen.stalls = is_seen_not_to_forget(state, len(step.inputs), steps)
    return not seen.stalls


def _noise_may_make_it_forget(reservoir: Reservoir, engine: Engine) -> bool:
    if not engine.may_add_noise:
        return False
    if not engine.simulates or reservoir.width > _WIDEST_NOISY:
        return True
    state = engine.start_state(reservoir, _ANY_STRING, None, sampled=True)
    return not is_seen_not_to_forget(state, len(reservoir.lowered.inputs), _NOISY_STEPS)

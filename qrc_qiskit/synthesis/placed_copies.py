"""The places of a run's copies, and every window of the run compiled for them."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.providers import BackendV2

from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from .compiled import CompiledWindow
from .compiler import compile_body, device_for
from .copies import Copies, choose_places
from .device import restrict
from .loop import CompiledLoop
from .placement import Footprint, Place, Placer
from .trained_qubits import TrainedQubits, window_key

_PILOT_STEPS = 16
_ONLINE_STEPS = 8  # The errors of about so many steps reach a row of an online run.


class PlacedCopies:
    """One window, the pilot, fixes the qubits and couplers that all of a run's windows may use.

    It depends on no signal, so a short request meets the same qubits as a long one.

    Args:
        window: The run's window, or None for whole histories.
        copies, spacing: As `check_copies` returns them.
        trained_qubits: By `window_key`. A reservoir that is among them keeps its qubits, and is
            routed by the calibration of its training, so that it keeps its gates too.
        options: Those of `compile_window`.

    Attributes:
        places: The qubits of each copy.
    """

    def __init__(
        self,
        reservoir: Reservoir,
        backend: BackendV2,
        window: int | None,
        *,
        copies: Copies = 1,
        spacing: int = 1,
        trained_qubits: Mapping[str, TrainedQubits] | None = None,
        **options: Any,
    ) -> None:
        self._name = backend.name
        self._today = device_for(reservoir, backend)
        trained = trained_qubits.get(window_key(reservoir, window)) if trained_qubits else None
        if trained is not None:
            backend, copies = trained.calibration, trained.copies
        self._device = backend.target
        if copies != 1 and self._device.build_coupling_map() is None:
            raise QRCError(f"copies needs a device with a coupling map, and {self._name} has none.")

        self._compile = functools.partial(compile_body, reservoir, backend, **options)
        without_window = _ONLINE_STEPS if reservoir.is_read_by_bits else _PILOT_STEPS
        self._pilot_steps = min(window or without_window, _PILOT_STEPS)
        self._last_node = reservoir.num_nodes - 1
        listed = None if isinstance(copies, int | str) else self._checked(copies, reservoir.width)
        pilot = self._pilot_on(listed[0]) if listed else self._compile(steps=self._pilot_steps)
        if trained is not None and not self._suits(pilot, trained.places[0]):
            pilot = self._pilot_on(trained.places[0])  # Another release may route otherwise.
        self._footprint = Footprint.of(pilot.gates, range(len(reservoir.read)))
        self._pilot = dataclasses.replace(pilot, qubits=range(len(pilot.qubits)))

        if trained is not None:
            self.places = [
                place if self._suits(pilot, place) else self._fitted(place)
                for place in trained.places
            ]
            trained.check(self._today, self._footprint, self.places)
        elif listed:
            self.places = [self._fitted(place) for place in listed]
        elif isinstance(copies, int) and copies > 1:
            self.places = self._counted(copies, spacing)
        else:
            good_places = self.all_places(spacing) if copies == "auto" else []
            self.places = good_places or [tuple(pilot.qubits)]

        self._shape = restrict(self._device, self.places[0], bonds=self._footprint.bonds)
        kept = 2 * reservoir.num_nodes
        self._shared = functools.lru_cache(maxsize=kept)(self._routed)
        self.window = functools.lru_cache(maxsize=kept * len(self.places))(self._window)

    def _checked(self, places: Sequence[Sequence[int]], width: int) -> list[Place]:
        for place in places:
            if len(place) < width or max(place) >= self._device.num_qubits:
                raise QRCError(
                    f"Each copy needs at least {width} of the qubits 0 to "
                    f"{self._device.num_qubits - 1} of {self._name}, not {list(place)}."
                )
        return list(map(tuple, places))

    def _pilot_on(self, qubits: Place) -> CompiledWindow:
        try:
            return self._compile(steps=self._pilot_steps, part=restrict(self._device, qubits))
        except QRCError as error:
            raise QRCError(f"On the qubits {list(qubits)} of the first copy: {error}") from error

    def _suits(self, pilot: CompiledWindow, place: Place) -> bool:
        """Whether the pilot can run on a place with its qubits in that very order."""
        placer = Placer(self._device, Footprint.of(pilot.gates, read=()))
        return placer.is_coupled(place)

    def _fitted(self, qubits: Place) -> Place:
        """The same qubits, in the order that errs least."""
        if (found := Placer(self._device, self._footprint).best(qubits)) is None:
            raise QRCError(
                f"The qubits {list(qubits)} are not coupled as those of the first copy are. Take "
                "the places from a plan with copies='auto'."
            )
        return found

    def _counted(self, count: int, spacing: int) -> list[Place]:
        places = choose_places(self._device, self._footprint, count, spacing)
        if len(places) < count:
            other_mend = ", or lower the spacing" if spacing else ""
            raise QRCError(
                f"{self._name} has room for {len(places)} of these copies on working qubits, not "
                f"{count}. Ask for fewer or for 'auto'{other_mend}."
            )
        return places

    def all_places(self, spacing: int = 1) -> list[Place]:
        """As many good places as fit. A device without a coupling map has none."""
        if self._device.build_coupling_map() is None:
            return []
        return choose_places(self._device, self._footprint, None, spacing)

    def _routed(self, steps: int, node: int) -> CompiledWindow:
        """A window for any copy: its `qubits` are positions in a place."""
        if (steps, node) == (self._pilot_steps, self._last_node):
            return self._pilot
        if isinstance(self._pilot, CompiledLoop):
            return self._pilot.repeated(steps, node)
        return self._compile(steps=steps, node=node, part=self._shape)

    def _window(self, steps: int, node: int, copy: int) -> CompiledWindow:
        shared = self._shared(steps, node)
        qubits = [self.places[copy][position] for position in shared.qubits]
        return dataclasses.replace(shared, qubits=qubits, device=self._today)

"""The places of a run's copies, and every window of the run compiled for them."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

from qiskit.providers import BackendV2

from ..reservoirs.base import Reservoir
from ..support.errors import QRCError
from .compiled import CompiledWindow
from .compiler import compile_body
from .copies import Copies, choose_places
from .device import check_device, restrict
from .placement import Footprint, Place, Placer

_PILOT_STEPS = 16


class Layout:
    """One window, the pilot, fixes the qubits and couplers that all of a run's windows may use.

    It depends on no signal, so a short request meets the same qubits as a long one.

    Args:
        window: The run's window, or None for whole histories.
        copies, spacing: As `check_copies` returns them.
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
        **options: Any,
    ) -> None:
        self._device, self._name = check_device(backend, reservoir.width - 1), backend.name
        self._compile = functools.partial(compile_body, reservoir, backend, **options)
        self._key = min(window or _PILOT_STEPS, _PILOT_STEPS), reservoir.num_nodes - 1
        if copies != 1 and self._device.build_coupling_map() is None:
            raise QRCError(f"copies needs a device with a coupling map, and {self._name} has none.")
        given = None if isinstance(copies, int | str) else self._checked(copies, reservoir.width)
        pilot = self._pilot_on(given[0]) if given else self._compile(steps=self._key[0])
        self._footprint = Footprint.of(pilot.gates, range(reservoir.num_qubits))
        self._pilot = dataclasses.replace(pilot, qubits=range(len(pilot.qubits)))
        self.places = [tuple(pilot.qubits)]
        if given:
            self.places = list(map(self._fitted, given))
        elif isinstance(copies, int) and copies > 1:
            self.places = self._counted(copies, spacing)
        elif copies == "auto":
            self.places = self.all_places(spacing) or self.places
        self._shape = restrict(self._device, self.places[0], bonds=self._footprint.bonds)
        nodes = reservoir.num_nodes
        self._shared = functools.lru_cache(maxsize=2 * nodes)(self._routed)
        self.window = functools.lru_cache(maxsize=2 * nodes * len(self.places))(self._window)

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
            return self._compile(steps=self._key[0], part=restrict(self._device, qubits))
        except QRCError as error:
            raise QRCError(f"On the qubits {list(qubits)} of the first copy: {error}") from error

    def _fitted(self, qubits: Place) -> Place:
        if (found := Placer(self._device, self._footprint).best(qubits)) is None:
            raise QRCError(
                f"The qubits {list(qubits)} are not coupled as those of the first copy are. Take "
                "the places from a plan with copies='auto'."
            )
        return found

    def _counted(self, count: int, spacing: int) -> list[Place]:
        places = choose_places(self._device, self._footprint, count, spacing)
        if len(places) < count:
            raise QRCError(
                f"{self._name} has room for {len(places)} of these copies on working qubits, not "
                f"{count}. Ask for fewer or for 'auto'{', or lower the spacing' * bool(spacing)}."
            )
        return places

    def all_places(self, spacing: int = 1) -> list[Place]:
        """As many good places as fit. A device without a coupling map has none."""
        if self._device.build_coupling_map() is None:
            return []
        return choose_places(self._device, self._footprint, None, spacing)

    def _routed(self, steps: int, node: int) -> CompiledWindow:
        """A window whose `qubits` count along a place."""
        if (steps, node) == self._key:
            return self._pilot
        return self._compile(steps=steps, node=node, part=self._shape)

    def _window(self, steps: int, node: int, copy: int) -> CompiledWindow:
        shared = self._shared(steps, node)
        qubits = [self.places[copy][role] for role in shared.qubits]
        return dataclasses.replace(shared, qubits=qubits, device=self._device)

"""The measured circuits of a request, abstract or compiled for a backend."""

import dataclasses
import functools
from types import SimpleNamespace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ...noise.models import AER_GATES, in_basis, noisy_basis, warn_unused
from ...reservoirs.base import Reservoir
from ...reservoirs.clifford import CliffordReservoir
from ...synthesis.compiled import CompiledWindow, joined, measured
from ...synthesis.copies import side_by_side
from ...synthesis.device import restrict
from ...synthesis.placed_copies import PlacedCopies
from ...synthesis.window import window_to_node
from ..request import Request
from .copy_settings import CopySettings


class Circuits:
    """One circuit for each number of steps and each line of the copies' settings.

    Args:
        request: Gives the reservoir, the measurement and the longest window.
        backend: None keeps to gates that any simulator takes, with all qubits coupled.
        options: Those of `PlacedCopies`.

    Attributes:
        placed: Where the copies are, or None without a backend.
        copy_settings: What each copy measures.
        observables: The measurement as these circuits read it, with the shots that they take.
    """

    def __init__(self, request: Request, backend: BackendV2 | None, **options: Any) -> None:
        self._reservoir = reservoir = request.reservoir
        self._longest = _longest_window(request)
        self.placed, distances = None, None
        if isinstance(backend, AerSimulator):
            device = _as_device(backend, reservoir)
            self.placed = PlacedCopies(reservoir, device, request.window, **options)
        elif backend is not None:
            self.placed = PlacedCopies(reservoir, backend, request.window, **options)
        if self.placed is not None and reservoir.read:
            longest = self.window(self._longest, reservoir.num_nodes - 1)
            distances = longest.distances(reservoir.num_qubits)

        observables, self._bases = request.observables.with_circuits(distances)
        assert observables.settings is not None
        self.copy_settings = CopySettings.share(
            observables.settings, len(self.placed.places) if self.placed else 1
        )
        self.observables = dataclasses.replace(
            observables, settings=self.copy_settings.taken(observables.settings)
        )
        self._abstract_body = functools.lru_cache(maxsize=1)(self._abstract_window)
        self.tails = functools.lru_cache(maxsize=4 * self.copy_settings.copies * observables.nodes)(
            self._tails
        )

        if isinstance(backend, AerSimulator) and backend.options.noise_model is not None:
            lines = range(len(self.copy_settings.table))
            circuits = (self.circuit(self._longest, line, timed=True) for line in lines)
            warn_unused(backend.options.noise_model, circuits, device=bool(backend.coupling_map))

    def serves(self, request: Request) -> bool:
        """Whether these are the circuits of a later request too."""
        return _longest_window(request) == self._longest

    def window(self, steps: int, node: int, copy: int = 0) -> CompiledWindow:
        """A compiled window, on a copy's qubits."""
        assert self.placed is not None
        return self.placed.window(steps, node, copy)

    def _tails(self, steps: int, node: int, copy: int) -> dict[int, QuantumCircuit]:
        """The readout of each setting that a copy measures after one node."""
        count = len(self._bases)
        setting_ids = sorted(set(self.copy_settings.table[:, copy].tolist()))
        setting_ids = [setting for setting in setting_ids if setting // count == node]
        bases = [self._bases[setting % count] for setting in setting_ids]
        tails = self.window(steps, node, copy).tails(
            bases, own=self.observables.rotation is not None
        )
        return dict(zip(setting_ids, tails, strict=True))

    def circuit(
        self, steps: int, line: int, only: int | None = None, *, timed: bool = False
    ) -> QuantumCircuit:
        """Each copy's window and readout, or `only` one's. With `timed`, idle time is delays."""
        if self.placed is None:
            return self._abstract_circuit(steps, line)
        pieces = []
        for copy in range(self.copy_settings.copies) if only is None else [only]:
            setting = int(self.copy_settings.table[line, copy])
            node = setting // len(self._bases)
            window = self.window(steps, node, copy)
            tail = self.tails(steps, node, copy)[setting] if self._reservoir.read else None
            pieces.append((window.ending(tail, timed=timed), window.qubits))
        return side_by_side(pieces, window.device)

    def _abstract_circuit(self, steps: int, setting: int) -> QuantumCircuit:
        node, basis = divmod(setting, len(self._bases))
        body = self._abstract_body(steps, node)
        change = self._bases[basis]
        if self._reservoir.is_read_by_bits:
            return body
        if self.observables.rotation is not None:
            change = in_basis(change, AER_GATES)
        return joined(body, measured(change, body.num_qubits, self._reservoir.read))

    def _abstract_window(self, steps: int, node: int) -> QuantumCircuit:
        reservoir = self._reservoir
        has_gates = isinstance(reservoir, CliffordReservoir) or reservoir.has_own_gates
        window = window_to_node(reservoir, steps, node, None if has_gates else "unitary")
        return in_basis(window, AER_GATES)


def _longest_window(request: Request) -> int:
    """The window that the readouts are chosen for. An online run has none, and its steps repeat."""
    return 1 if request.is_online else request.longest


def _as_device(simulator: AerSimulator, reservoir: Reservoir) -> Any:
    """The simulator with only the gates that density matrices take and its errors cover."""
    own = reservoir.nodes() if reservoir.has_own_gates else []
    target = simulator.target
    basis = noisy_basis(simulator.options.noise_model, own) | {"measure", "if_else"}
    size = target.num_qubits if simulator.coupling_map else 2 * reservoir.width
    return SimpleNamespace(name=simulator.name, target=restrict(target, range(size), basis))

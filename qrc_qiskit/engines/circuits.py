"""The measured circuits of a request, abstract or compiled for a backend."""

import functools
from types import SimpleNamespace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from ..measurement.probe import Probe
from ..reservoirs.base import Reservoir
from ..reservoirs.clifford import CliffordReservoir
from ..synthesis.compiler import CompiledWindow, compile_body, joined, measured
from ..synthesis.device import restrict
from ..synthesis.window import window_to_node
from .noise_models import AER_GATES, in_basis, noisy_basis, warn_unused


class Circuits:
    """One circuit for each window length and setting.

    Args:
        backend: None keeps to gates that any simulator takes, with all qubits coupled.
        longest: The longest window, whose qubits choose the basis changes.
        options: Those of `compile_window`.

    Attributes:
        probe: The measurement as these circuits read it.
    """

    def __init__(
        self,
        reservoir: Reservoir,
        probe: Probe,
        backend: BackendV2 | None,
        longest: int,
        **options: Any,
    ) -> None:
        self._reservoir, self._backend, self._options = reservoir, backend, options
        self.longest, self._device = longest, backend
        if isinstance(backend, AerSimulator):
            self._device = self._simulated(backend)
        self.window = functools.lru_cache(maxsize=2 * probe.nodes)(self._window)
        self.tails = functools.lru_cache(maxsize=2 * probe.nodes)(self._tails)
        self._body = functools.lru_cache(maxsize=1)(self._abstract)
        last = None if backend is None else self.window(longest, probe.nodes - 1)
        self.probe, self._bases = probe.with_circuits(
            last.distances(probe.num_qubits) if last else None
        )
        if isinstance(backend, AerSimulator) and backend.options.noise_model is not None:
            settings = range(probe.nodes * len(self._bases))
            circuits = (self.circuit(longest, setting, timed=True) for setting in settings)
            warn_unused(backend.options.noise_model, circuits, device=bool(backend.coupling_map))

    def _simulated(self, simulator: AerSimulator) -> Any:
        """The simulator with only the gates that density matrices take and its errors cover."""
        reservoir, target = self._reservoir, simulator.target
        own = reservoir.nodes() if reservoir.has_own_gates else []
        basis = noisy_basis(simulator.options.noise_model, own) | {"measure"}
        size = target.num_qubits if simulator.coupling_map else reservoir.width + 1
        return SimpleNamespace(name=simulator.name, target=restrict(target, range(size), basis))

    def _window(self, steps: int, node: int) -> CompiledWindow:
        return compile_body(self._reservoir, self._device, steps, node=node, **self._options)

    def _tails(self, steps: int, node: int) -> list[QuantumCircuit]:
        return self.window(steps, node).tails(self._bases, own=self.probe.rotation is not None)

    def _abstract(self, steps: int, node: int) -> QuantumCircuit:
        reservoir = self._reservoir
        gates = isinstance(reservoir, CliffordReservoir) or reservoir.has_own_gates
        return in_basis(
            window_to_node(reservoir, steps, node, None if gates else "unitary"), AER_GATES
        )

    def circuit(self, steps: int, setting: int, *, timed: bool = False) -> QuantumCircuit:
        """A window and its readout. With `timed`, a device's idle time becomes delays."""
        node, basis = divmod(setting, len(self._bases))
        if self._backend is not None:
            return self.window(steps, node).on_device(self.tails(steps, node)[basis], timed=timed)
        body, change = self._body(steps, node), self._bases[basis]
        change = change if self.probe.rotation is None else in_basis(change, AER_GATES)
        return joined(body, measured(change, body.num_qubits, self._reservoir.read))

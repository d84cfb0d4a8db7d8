"""One reservoir qubit and three delays: the bound, and searches over SU(4) that test it."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import unitary_group

from ..algebra.transforms import from_paulis, to_paulis
from ..support.checks import check_between, check_integer, check_seed
from ..support.errors import QRCError
from .costs import check_weights, minimize_over_r

UNIFORM = (1 / 3, 1 / 3, 1 / 3)

# The paper's screening of a step.
_CONTRACTION_MARGIN = 1e-8
_LEAST_EIGENVALUE = 1e-9

# The paper's annealing schedule.
_FIRST_MOVE, _LEAST_MOVE, _COOLING = 0.16, 1e-5, 0.986
_TEMPERATURE_PER_MOVE, _LEAST_TEMPERATURE = 0.015, 1e-5


def _roots(weights: ArrayLike) -> np.ndarray:
    return np.sqrt(check_weights(weights, 3))


def single_qubit_bound(
    kappa: float, weights: ArrayLike = UNIFORM, *, amplitude_damping: bool = False
) -> float:
    """The paper's f_Ω(κ): the least cost of a channel with |det A| = κ². The k3 cycle attains it.

    With `amplitude_damping`, the best that such a channel's contraction spectrum would allow.

    Args:
        kappa: κ, in (0, 1).
        weights: The weights of delays 0, 1 and 2, shape (3,).
        amplitude_damping: Bound amplitude damping channels only.

    Returns:
        A lower bound on the Gill–Massar cost of three delays.

    Raises:
        QRCError: `kappa` is out of range, or `weights` is not three non-negative numbers.

    Examples:
        >>> round(single_qubit_bound(0.5), 4)
        0.7205
    """
    kappa = check_between(kappa, "kappa", 0, 1)
    kept = [1, math.sqrt(kappa) if amplitude_damping else 1, kappa]
    return float((_roots(weights) / kept).sum() ** 2 / (math.pi**2 * (1 - kappa**2)))


def single_qubit_optimum(
    weights: ArrayLike = UNIFORM, *, amplitude_damping: bool = False
) -> tuple[float, float]:
    """The κ that minimises `single_qubit_bound`, and the cost there.

    Args:
        weights: The weights of delays 0, 1 and 2, shape (3,).
        amplitude_damping: Bound amplitude damping channels only.

    Returns:
        κ, which is also the best r of the k3 cycle, and the Gill–Massar cost.

    Raises:
        QRCError: `weights` is not three non-negative numbers.

    Examples:
        >>> [round(value, 5) for value in single_qubit_optimum()]
        [0.5652, 0.70508]
    """
    return minimize_over_r(
        lambda r: math.log(single_qubit_bound(r, weights, amplitude_damping=amplitude_damping))
    )


def _bloch_maps(gates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each step's channel at the input 1/2, and its derivative in the input.

    Both have shape (count, 3, 4), and take (1, x, y, z) to the next Bloch vector.
    """
    # Axes: the input's basis state, the gate, the Pauli (to come), the Kraus operator, its matrix.
    from_zero, from_one = gates.reshape(-1, 2, 2, 2, 2).transpose(3, 0, 1, 2, 4)[:, :, None]
    kraus = (from_one + from_zero) / 2**0.5
    kraus_slope = (from_one - from_zero) * math.pi / 8**0.5
    paulis_then_adjoint = from_paulis(np.eye(4))[:, None] @ kraus.conj().mT
    images = (kraus @ paulis_then_adjoint).sum(axis=2)
    half_slopes = (kraus_slope @ paulis_then_adjoint).sum(axis=2)
    slopes = half_slopes + half_slopes.conj().mT
    return to_paulis(images).mT[:, 1:], to_paulis(slopes).mT[:, 1:]


def _gate_costs(gates: np.ndarray, weights: ArrayLike) -> np.ndarray:
    """The three-delay cost of each step in (count, 4, 4). One that fails screening costs infinity.

    This is `qfim` and `gill_massar_cost` on Bloch vectors, for thousands of steps at once.
    """
    channel, derivative = _bloch_maps(gates)
    shift, linear = channel[:, :, :1], channel[:, :, 1:]
    valid = np.abs(np.linalg.eigvals(linear)).max(axis=1) < 1 - _CONTRACTION_MARGIN
    linear = linear * valid[:, None, None]  # So that every system below can be solved.
    fixed = np.linalg.solve(np.eye(3) - linear, shift)
    newest = derivative[:, :, :1] + derivative[:, :, 1:] @ fixed
    tangents = np.concatenate([newest, linear @ newest, linear @ linear @ newest], axis=2)

    # The SLD metric at the Bloch vector v is 1 + v·vᵀ/(1 − |v|²).
    mixedness = 1 - (fixed**2).sum(axis=1, keepdims=True)
    metric = np.eye(3) + fixed @ fixed.mT / np.maximum(mixedness, 1e-12)
    values, vectors = np.linalg.eigh(tangents.mT @ metric @ tangents)
    valid &= values[:, 0] > _LEAST_EIGENVALUE
    scales = np.sqrt(np.maximum(values, _LEAST_EIGENVALUE))[:, None, :]
    whitened = _roots(weights)[:, None] * vectors / scales
    return np.where(valid, np.linalg.svd(whitened, compute_uv=False).sum(axis=1) ** 2, math.inf)


def _random_moves(count: int, size: float, rng: np.random.Generator) -> np.ndarray:
    """Unitaries exp(−i·size·H), each for a random traceless H of norm 1."""
    noise = rng.normal(size=(count, 4, 4)) + 1j * rng.normal(size=(count, 4, 4))
    energies, vectors = np.linalg.eigh(noise + noise.conj().mT)
    energies -= energies.mean(axis=1, keepdims=True)
    energies /= np.linalg.norm(energies, axis=1, keepdims=True)
    return (vectors * np.exp(-1j * size * energies)[:, None]) @ vectors.conj().mT


def haar_scan(
    weights: ArrayLike = UNIFORM, *, samples: int = 20_000, seed: int | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Haar-random SU(4) steps that pass screening, and their costs, cheapest first.

    Args:
        weights: The weights of delays 0, 1 and 2, shape (3,).
        samples: How many steps to draw, from 2 to 10⁶.
        seed: Seeds the draws.

    Returns:
        The steps, shape (kept, 4, 4), and their Gill–Massar costs, shape (kept,).

    Raises:
        QRCError: `samples` is out of range, or `weights` is not three non-negative numbers.

    Examples:
        >>> gates, costs = haar_scan(samples=200, seed=0)
        >>> bool(costs[0] > single_qubit_optimum()[1])
        True
    """
    samples = check_integer(samples, "samples", least=2, most=10**6)
    gates = unitary_group.rvs(4, size=samples, random_state=np.random.default_rng(check_seed(seed)))
    gates /= np.linalg.det(gates)[:, None, None] ** 0.25
    costs = _gate_costs(gates, weights)
    order = np.argsort(costs)[: np.isfinite(costs).sum()]
    return gates[order], costs[order]


def anneal(
    gates: ArrayLike, weights: ArrayLike = UNIFORM, *, trials: int = 420, seed: int | None = None
) -> tuple[np.ndarray, float]:
    """Refine each starting gate over all of SU(4), on the paper's schedule.

    Args:
        gates: Unitaries, shape (4, 4) or (count, 4, 4), such as the best of `haar_scan`.
        weights: The weights of delays 0, 1 and 2, shape (3,).
        trials: How many moves each gate tries.
        seed: Seeds the moves.

    Returns:
        The best gate met, shape (4, 4), and its Gill–Massar cost.

    Raises:
        QRCError: `gates` are not 4 × 4 unitaries, or `weights` is not three non-negative numbers.

    Examples:
        >>> gates, costs = haar_scan(samples=200, seed=0)
        >>> bool(anneal(gates[:2], trials=30, seed=0)[1] < costs[0])
        True
    """
    rng = np.random.default_rng(check_seed(seed))
    current = np.array(gates, dtype=complex)
    if current.shape[-2:] != (4, 4) or not np.allclose(current @ current.conj().mT, np.eye(4)):
        raise QRCError("gates must be one or more 4 × 4 unitaries.")
    current = current.reshape(-1, 4, 4)
    costs = _gate_costs(current, weights)
    move = _FIRST_MOVE
    best_gate = current[costs.argmin()].copy()
    best_cost = float(costs.min())
    for _ in range(check_integer(trials, "trials")):
        trial = _random_moves(len(current), move, rng) @ current
        trial_costs = _gate_costs(trial, weights)
        # Metropolis: a rise in cost is accepted with probability exp(−rise/temperature).
        temperature = max(_LEAST_TEMPERATURE, _TEMPERATURE_PER_MOVE * move)
        accept = trial_costs < costs + temperature * rng.exponential(size=len(costs))
        current[accept], costs[accept] = trial[accept], trial_costs[accept]
        if costs.min() < best_cost:
            best_gate = current[costs.argmin()].copy()
            best_cost = float(costs.min())
        move = max(_LEAST_MOVE, _COOLING * move)
    return best_gate, best_cost

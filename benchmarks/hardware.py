"""Gate counts, memory and QPU time on FakeFez: for each way to compile, and with copies.

python benchmarks/hardware.py
"""

import time

import numpy as np
from common import print_machine, print_table, signal, singer_reservoir
from qiskit.quantum_info import random_clifford
from qiskit_ibm_runtime.fake_provider import FakeFez

import qrc_qiskit as qrc
from qrc_qiskit.learning import Protocol, delay_benchmark

FEZ = FakeFez()
SHADOWS = qrc.Shadows(6400)
TARGETED = qrc.Targeted(qrc.preset("k9").delay_labels(9), 2100)


def gates(reservoir: qrc.Reservoir | str, style: str, steps: int) -> int:
    """The CZ gates of a whole window."""
    return qrc.compile_window(reservoir, FEZ, steps, style=style).count_ops()["cz"]


def further(reservoir: qrc.Reservoir | str, style: str) -> str:
    """CZ gates for each further step, from windows of 3 and 9."""
    return f"{(gates(reservoir, style, 9) - gates(reservoir, style, 3)) / 6:.3g}"


def growth(n: int) -> list[str]:
    """A Singer route, and the worst of ten random Cliffords."""
    singer = singer_reservoir(n)
    others = [
        qrc.CliffordReservoir(
            random_clifford(n, seed=seed), write=singer.write, damp=singer.damp, r=0.5
        )
        for seed in range(10)
    ]
    worst = max(float(further(other, "line")) for other in others)
    return [str(n), further(singer, "native"), further(singer, "line"), f"{worst:g}"]


def errors(engine: qrc.Engine | str, measurement: qrc.Measurement) -> np.ndarray:
    """k9's linear NRMSE for q = 2..8, over two signals at the paper's lengths."""
    protocol = Protocol(
        delays=range(2, 9), washout=20, sequences=2, draws=1, window=9, engine=engine
    )
    return delay_benchmark(["k9"], [measurement], protocol).mean[0, 0, 0]


def memory(label: str, **options: object) -> list[str]:
    """One way to compile, with shadows."""
    found = errors(qrc.SamplerEngine(FEZ, **options) if options else "direct", SHADOWS)
    count = gates("k9", options.get("style", "auto"), 9) if options else ""
    return [label, count, " ".join(f"{error:.2f}" for error in found), f"{found.mean():.3f}"]


def price(label: str, measurement: qrc.Measurement, **options: object) -> list[object]:
    """What 4,000 rows cost with some copies, and how well they remember."""
    plan = qrc.plan_run("k9", signal(4000), FEZ, measurement=measurement, window=9, **options)
    cost, error = plan.cost, errors(qrc.SamplerEngine(FEZ, **options), measurement).mean()
    seconds = (f"{s:,.0f}" for s in (cost.qpu_seconds, cost.cautious_qpu_seconds))
    return [label, plan.copies, f"{plan.shots:,}", cost.circuits // 4000, *seconds, f"{error:.3f}"]


if __name__ == "__main__":
    print_machine()
    styles = ("unitary", "native", "line")
    print_table(
        ["CZ for each further step", *styles],
        ([name, *(further(name, s) for s in styles)] for name in ("k5", "k9", "k15", "k17", "k33")),
    )
    print_table(
        ["N", "Singer, native", "Singer, line", "worst of 10 random Cliffords, line"],
        map(growth, (4, 6, 8, 10, 12)),
    )
    cases = {style: {"style": style} for style in styles}
    cases["line, decoupled"] = {"dynamical_decoupling": True}
    cases["line, 1% reset error"] = {"reset_error": 0.01}
    cases["no noise"] = {}
    print_table(
        ["k9, window 9", "CZ", "NRMSE, q = 2..8", "mean"],
        (memory(label, **options) for label, options in cases.items()),
    )
    print_table(
        ["4,000 rows", "copies", "shots taken", "circuits a row", "QPU s", "cautious s", "NRMSE"],
        (
            price(f"{name}, {label}", measurement, **options)
            for name, measurement in (("6,400 shadows", SHADOWS), ("2,100 targeted", TARGETED))
            for label, options in (("one copy", {}), ("auto", {"copies": "auto"}))
        ),
    )
    for copies in (1, "auto"):
        start, engine = time.process_time(), qrc.SamplerEngine(FEZ, copies=copies)
        qrc.run("k9", signal(4000), engine=engine, measurement=SHADOWS, window=9, seed=0)
        print(f"\n4,000 noisy rows, copies={copies}: {time.process_time() - start:.1f} s of CPU")

"""Splitting against direct sampling of at least 100 failures, on real circuits.

    python experiments/rate_agreement.py [CASE ...]

At these rates `estimate_rate` might itself sample directly, so the script insists on populations.
"""

import sys
import time
from pathlib import Path

import numpy as np

import qembed_sim as qe
from qembed_sim._sampling.rare.combine import combine
from qembed_sim._sampling.rare.problem import RateProblem, count_units

sys.path.insert(0, str(Path(__file__).parent / "benchmarks"))
from tables import failure_counts, write_rows

OUT = Path(__file__).parent.parent / "results" / "rates"


def measure_y(name: str, rounds: int) -> qe.Experiment:
    code = qe.load_code(name)
    return qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=rounds)


def memory(name: str, rounds: int) -> qe.Experiment:
    return qe.memory(qe.load_code(name), rounds=rounds, basis="Z")


# By name: the experiment, p, and the decoder.
CASES = {
    "surface_matching": (lambda: memory("rotated_surface:d=5", 5), 5e-4, "matching"),
    "surface_relay": (lambda: memory("rotated_surface:d=5", 3), 1e-3, "relay"),
    "xzzx_y_matching": (lambda: measure_y("xzzx:d=5", 5), 3e-4, "matching"),
    "cyclic_y_relay": (lambda: measure_y("cyclic:d=5", 3), 2e-4, "relay"),
    "bb72_relay": (lambda: memory("bb72", 2), 1.5e-3, "relay"),
    "surface_d7_matching": (lambda: memory("rotated_surface:d=7", 7), 1e-3, "matching"),
    "bb72_6_rounds_relay": (lambda: memory("bb72", 6), 1.2e-3, "relay"),
}


def compare(name: str) -> dict[str, object]:
    build, p, decoder = CASES[name]
    circuit = build().to_circuit(qe.NoiseModel.sd6(p))
    problem, start = RateProblem(circuit, qe.sinter_decoders()[decoder]), time.process_time()
    plan = problem.choose_strategy(may_sample=False)
    estimate = combine(plan, problem.run(plan, range(count_units(plan, 1))))
    middle = time.process_time()

    compiled = problem.decoder.compile_decoder_for_dem(dem=problem.model)
    sampler, shots, failures = circuit.compile_detector_sampler(seed=0), 0, 0
    while failures < 100:
        events, flips = sampler.sample(20_000, bit_packed=True, separate_observables=True)
        guesses = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        shots, failures = shots + len(events), failures + int(np.any(guesses != flips, 1).sum())
    return (
        {"case": name, "p": p, "decoder": decoder}
        | failure_counts(failures, shots)
        | {f"split_{key}": f"{getattr(estimate, key):.2e}" for key in ("rate", "low", "high")}
        | {"reliable": estimate.reliable, "top": plan["descent"]["top"]}
        | {
            "direct_cpu_s": round(time.process_time() - middle),
            "split_cpu_s": round(middle - start),
        }
    )


if __name__ == "__main__":
    write_rows(map(compare, sys.argv[1:] or CASES), OUT / "agreement.csv")

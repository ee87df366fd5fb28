"""The speed-up of `estimate_rate` over direct sampling to the same interval, against the rate.

    python experiments/benchmarks/rates.py

The circuit is the rotated d = 9 Z memory, decoded by matching. The time of direct sampling is the
measured time of a shot, times the shots that give as narrow an interval at the estimated rate.
Times are CPU seconds on one core.
"""

import math
import time
from collections.abc import Iterator
from pathlib import Path

import stim
from tables import write_rows

import qembed_sim as qe

OUT = Path(__file__).parents[2] / "results" / "rates"
SHOTS = 20_000


def seconds_per_shot(circuit: stim.Circuit) -> float:
    model = circuit.detector_error_model(decompose_errors=True)
    decoder = qe.sinter_decoders()["matching"].compile_decoder_for_dem(dem=model)
    sampler, start = circuit.compile_detector_sampler(seed=0), time.process_time()
    events, _ = sampler.sample(SHOTS, bit_packed=True, separate_observables=True)
    decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return (time.process_time() - start) / SHOTS


def rows() -> Iterator[dict[str, object]]:
    experiment = qe.memory(qe.codes.rotated_surface(9), rounds=9, basis="Z")
    for p in (1e-4, 1e-3, 3e-3, 1e-5):
        circuit, start = experiment.to_circuit(qe.NoiseModel.sd6(p)), time.process_time()
        estimate = qe.estimate_rate(circuit, decoder="matching", workers=1)
        seconds = time.process_time() - start
        failures = (2 * 1.96 / math.log(estimate.high / estimate.low)) ** 2
        direct = failures / estimate.rate * seconds_per_shot(circuit)
        figures = {key: getattr(estimate, key) for key in ("rate", "low", "high")}
        figures |= {"cpu_s": seconds, "direct_cpu_s": direct, "speed_up": direct / seconds}
        figures |= {"rate_at_a_tenth": estimate.at(0.1).rate} if p == 1e-3 else {}
        yield {"p": p, "method": estimate.method, "reliable": estimate.reliable} | {
            key: f"{value:.3g}" for key, value in figures.items()
        }


if __name__ == "__main__":
    write_rows(rows(), OUT / "speed.csv")

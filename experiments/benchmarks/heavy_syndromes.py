"""The CPU time of `relay` on batches of heavy syndromes, as rare-event estimation makes them.

Run it on two versions of the package to compare them: equal digests mean equal answers.
"""

import argparse
import hashlib
import time
from pathlib import Path

from tables import write_rows

import qembed_sim as qe

STRENGTHS = (0.001, 0.003, 0.005)  # of the sampled noise; the decoder expects the first


def rows(shots):
    code = qe.load_code("gross")
    experiments = {
        "memory": qe.memory(code, rounds=12),
        "Y0": qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=10),
    }
    for name, experiment in experiments.items():
        circuits = [experiment.to_circuit(qe.NoiseModel.sd6(p)) for p in STRENGTHS]
        decoder = qe.RelayDecoder().compile_decoder_for_dem(dem=circuits[0].detector_error_model())
        decode = decoder.decode_shots_bit_packed
        for p, circuit in zip(STRENGTHS, circuits, strict=True):
            sampler = circuit.compile_detector_sampler(seed=0)
            events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
            decode(bit_packed_detection_event_data=events[:2])  # loads the compiled loops
            start = time.process_time()
            predicted = decode(bit_packed_detection_event_data=events)
            yield {
                "experiment": name,
                "sampled_p": p,
                "ms_per_shot": round(1e3 * (time.process_time() - start) / shots, 2),
                "shots": shots,
                "failures": int((predicted != flips).any(axis=1).sum()),
                "digest": hashlib.sha256(predicted.tobytes()).hexdigest()[:8],
            }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, default=200)
    parser.add_argument("--out", type=Path, default=Path("results/decoders/heavy_syndromes.csv"))
    args = parser.parse_args()
    write_rows(rows(args.shots), args.out)


if __name__ == "__main__":
    main()

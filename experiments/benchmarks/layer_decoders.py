"""`layers` beside `relay`, on the same shots of two layer codes near threshold."""

import argparse
import time
from pathlib import Path

from tables import failure_counts, write_rows

import qembed_sim as qe


def rows(args):
    four = qe.StabilizerCode.from_stabilizers(["XXXX", "ZZZZ"])
    cases = [
        ("[[4,2,2]], css, spacing 3", four, {"form": "css", "spacing": 3}, 6, args.shots[0]),
        ("five_qubit", qe.load_code("five_qubit"), {}, 15, args.shots[1]),
    ]
    for name, code, options, rounds, shots in cases:
        memory = qe.memory(qe.layer_code(code, **options).code, rounds=rounds)
        circuit = memory.to_circuit(qe.NoiseModel.sd6(0.005))
        dem, sampler = circuit.detector_error_model(), circuit.compile_detector_sampler(seed=31415)
        events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
        for decoder in args.decoders:
            compiled = qe.sinter_decoders()[decoder].compile_decoder_for_dem(dem=dem)
            compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events[:1])  # loads
            start = time.process_time()
            predicted = compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)
            spent = round(1e3 * (time.process_time() - start) / shots, 1)
            counts = failure_counts(int((predicted != flips).any(axis=1).sum()), shots)
            yield {"code": name, "decoder": decoder, "ms_per_shot": spent} | counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shots", type=int, nargs=2, default=[3072, 192], help="of each code")
    parser.add_argument("--decoders", nargs="+", default=["layers", "relay"])
    parser.add_argument("--out", type=Path, default=Path("results/decoders/layers.csv"))
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()

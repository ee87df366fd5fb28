"""Decoding a BB72 memory in windows: memory and CPU time against the rounds, and accuracy."""

import argparse
import time
from pathlib import Path

from decoders_worker import peak_mb
from tables import failure_counts, write_rows

import qembed_sim as qe


def measure(rounds, p, window, shots):
    circuit = qe.memory(qe.load_code("bb72"), rounds=rounds).to_circuit(qe.NoiseModel.sd6(p))
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    dem, start = circuit.detector_error_model(), time.process_time()
    decoder = qe.RelayDecoder(window=window).compile_decoder_for_dem(dem=dem)
    compiled = time.process_time()
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return {
        "rounds": rounds,
        "p": p,
        "window": window,
        "compile_seconds": round(compiled - start, 1),
        "us_per_shot_and_round": round(1e6 * (time.process_time() - compiled) / shots / rounds),
        "peak_mb_so_far": peak_mb(),
    } | failure_counts(int((predicted != flips).any(axis=1).sum()), shots)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/decoders/windows.csv"))
    args = parser.parse_args()
    measure(6, 0.004, 2, 20)  # loads the compiled loops
    cases = [(rounds, 0.001, 6, 500) for rounds in (100, 1000)]
    cases += [(24, 0.003, window, 6000) for window in (6, None)]
    write_rows((measure(*case) for case in cases), args.out)


if __name__ == "__main__":
    main()

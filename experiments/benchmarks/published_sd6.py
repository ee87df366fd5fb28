"""A rotated d = 7 Z memory of 21 rounds under SD6 at p = 0.003, in two gate sets."""

import argparse
from pathlib import Path

from tables import failure_counts, write_rows

import qembed_sim as qe

SHOTS = 40_000


def failures(gates):
    experiment = qe.memory(qe.codes.rotated_surface(7), rounds=21, basis="Z")
    circuit = experiment.to_circuit(qe.NoiseModel.sd6(0.003), gates=gates)
    model = circuit.detector_error_model(decompose_errors=True)
    decoder = qe.sinter_decoders()["matching"].compile_decoder_for_dem(dem=model)
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(SHOTS, bit_packed=True, separate_observables=True)
    wrong = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events) != flips
    return {"gates": gates} | failure_counts(int(wrong.sum()), SHOTS)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/compiler/sd6.csv"))
    write_rows(map(failures, ("cx", "controlled")), parser.parse_args().out)


if __name__ == "__main__":
    main()

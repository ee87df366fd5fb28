"""The CPU time of `relay` on batches of heavy syndromes, as rare-event estimation makes them.

Run it on two versions of the package to compare them: equal digests mean equal answers.
"""

import hashlib
import time

import numpy as np

import qembed_sim as qe

SHOTS = 200
STRENGTHS = (0.001, 0.003, 0.005)  # of the sampled noise; the decoder expects the first

code = qe.load_code("gross")
experiments = {
    "memory": qe.memory(code, rounds=12),
    "Y0": qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=10),
}
print("| Gross code | Sampled at p | Failures | ms a shot | Digest of the answers |")
print("| --- | --- | --- | --- | --- |")
for name, experiment in experiments.items():
    circuits = [experiment.to_circuit(qe.NoiseModel.sd6(p)) for p in STRENGTHS]
    decoder = qe.RelayDecoder().compile_decoder_for_dem(dem=circuits[0].detector_error_model())
    for p, circuit in zip(STRENGTHS, circuits, strict=True):
        sampler = circuit.compile_detector_sampler(seed=0)
        events, flips = sampler.sample(SHOTS, separate_observables=True, bit_packed=True)
        decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events[:2])  # loads loops
        start = time.process_time()
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        spent = (time.process_time() - start) / SHOTS * 1e3
        failures = np.count_nonzero((predicted != flips).any(axis=1))
        digest = hashlib.sha256(predicted.tobytes()).hexdigest()[:8]
        print(f"| {name} | {p} | {failures} of {SHOTS} | {spent:.2f} | {digest} |", flush=True)

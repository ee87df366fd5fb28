"""Decoding a BB72 memory in windows: memory and CPU time against the rounds, and accuracy."""

import resource
import time

import sinter

import qembed_sim as qe


def decode(rounds, p, window, shots):
    """The failures, and the CPU seconds of compiling and of decoding."""
    circuit = qe.memory(qe.load_code("bb72"), rounds=rounds).to_circuit(qe.NoiseModel.sd6(p))
    sampler = circuit.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    dem, start = circuit.detector_error_model(), time.process_time()
    decoder = qe.RelayDecoder(window=window).compile_decoder_for_dem(dem=dem)
    compiled = time.process_time()
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    return (predicted != flips).any(axis=1).sum(), compiled - start, time.process_time() - compiled


decode(6, 0.004, 2, 20)  # loads the compiled loops
print("| Rounds, p = 0.001, window 6 | Compiling, s | µs a shot and round | Peak memory, MB |")
print("| --- | --- | --- | --- |")
for rounds in (100, 300, 1000):
    _, compiling, decoding = decode(rounds, 0.001, 6, 500)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    print(f"| {rounds} | {compiling:.1f} | {decoding / 500 / rounds * 1e6:.0f} | {peak:.0f} |")

print("\n| Window, 24 rounds, p = 0.003 | Failures of 6,000 | 95% interval | ms a shot |")
print("| --- | --- | --- | --- |")
for window in (None, 6, 4):
    failures, _, decoding = decode(24, 0.003, window, 6000)
    fit = sinter.fit_binomial(num_shots=6000, num_hits=int(failures), max_likelihood_factor=6.83)
    interval = f"{fit.low:.1%} to {fit.high:.1%}"
    print(f"| {window or 'whole'} | {failures} | {interval} | {decoding / 6:.1f} |", flush=True)

"""What the scripts share: their options, their subjects, timing, sampling and tables."""

import argparse
import csv
import math
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import scipy.stats
import stim

import qembed_sim as qe

EIGHT_THREE_THREE = ["XXXXXXXX", "ZZZZZZZZ", "IXIXYZYZ", "IXZYIXZY", "IYXZXZIY"]


def new_parser(description, *, out=None, out_dir=None, cases=None):
    """With `--out` for a script's one file or `--out_dir` for its several, and `--cases`."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    if out:
        parser.add_argument("--out", type=Path, default=out, help="default: %(default)s")
    if out_dir:
        parser.add_argument("--out_dir", type=Path, default=out_dir, help="default: %(default)s")
    if cases:
        parser.add_argument(
            "--cases",
            nargs="+",
            choices=list(cases),
            default=list(cases),
            metavar="CASE",
            help="default: all of " + ", ".join(map(repr, cases)),
        )
    return parser


def shuffled(code, seed):
    """The code's checks alone, with qubits and checks in a random order."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(code.n).tolist()
    checks = [code.stabilizers[row] for row in rng.permutation(len(code.stabilizers))]
    return qe.StabilizerCode.from_stabilizers(
        [stim.PauliString([check[qubit] for qubit in order]) * check.sign for check in checks]
    )


def y_measurement(code, rounds):
    return qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=rounds)


def lightest_found(gadget, *, trials, seed):
    """Without its certificate, the search of a gadget cannot stop early at a proved bound."""
    uncertified = replace(gadget, proved_up_to=None)
    return qe.distance(uncertified, trials=trials, budget=0, seed=seed).upper


def load_surgery_loops():
    """So that no timing includes the loading of compiled code."""
    code = qe.codes.bb72()
    qe.surgery(code, code.logical("X0"))


def timed(function, *arguments, **options):
    """The call's result, and its CPU seconds."""
    start = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - start


def in_fresh_process(function, *arguments):
    """The row that the call returns, with the peak memory of a process that does nothing else."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_with_peak_memory, function, *arguments).result()


def _with_peak_memory(function, *arguments):
    row = function(*arguments)
    kilobytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return row | {"peak_megabytes": round(kilobytes / 1000)}


def error_model(circuit):
    """Decomposed into edges where Stim can do that, as matching needs."""
    try:
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return circuit.detector_error_model(approximate_disjoint_errors=True)


def compile_decoder(decoder, model):
    """A function from bit-packed events to predictions, for a decoder or its name."""
    if isinstance(decoder, str):
        decoder = qe.sinter_decoders()[decoder]
    compiled = decoder.compile_decoder_for_dem(dem=model)
    return lambda events: compiled.decode_shots_bit_packed(bit_packed_detection_event_data=events)


def sample(circuit, shots, seed=0):
    """Bit-packed detection events, and flips of the observables."""
    sampler = circuit.compile_detector_sampler(seed=seed)
    return sampler.sample(shots, separate_observables=True, bit_packed=True)


def is_wrong(predicted, flips):
    return (predicted != flips).any(axis=1)


def count_wrong(predicted, flips):
    return int(is_wrong(predicted, flips).sum())


def sample_failures(circuit, decode, *, batch, max_shots=math.inf, max_failures=math.inf):
    """The failures and the shots, up to the batch that reaches either limit."""
    sampler = circuit.compile_detector_sampler(seed=0)
    failures = shots = 0
    while shots < max_shots and failures < max_failures:
        count = min(batch, max_shots - shots)
        events, flips = sampler.sample(count, separate_observables=True, bit_packed=True)
        failures += count_wrong(decode(events), flips)
        shots += count
    return failures, shots


def failure_counts(failures, shots):
    """The columns of a rate, with its exact 95% interval."""
    low, high = scipy.stats.binomtest(failures, shots).proportion_ci()
    return {
        "shots": shots,
        "failures": failures,
        "rate": f"{failures / shots:.2e}",
        "low": f"{low:.2e}",
        "high": f"{high:.2e}",
    }


def write_rows(rows, path):
    """Write dicts as a table, and print them. Each row is saved as it comes, for long runs."""
    path.parent.mkdir(parents=True, exist_ok=True)
    done = []
    for row in rows:
        print(*row.values(), sep="\t", flush=True)
        done.append(row)
        columns = list(dict.fromkeys(key for each in done for key in each))
        with path.open("w", newline="") as file:
            writer = csv.DictWriter(file, columns, lineterminator="\n")
            writer.writeheader()
            writer.writerows(done)

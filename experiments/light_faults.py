"""Does a decoder keep the distance? Every single fault and pair is decoded, with no sampling.

Where the pairs are too many, only those that share a detector are. At distance 7 and more, so are
sets of three and four faults from light logical faults. Each has fewer than d/2 faults, and is
`lost` if the decoder gets it wrong.
"""

import itertools
import warnings

import numpy as np
import scipy.sparse as sp
import stim
from benchmarks.common import (
    compile_decoder,
    error_model,
    is_wrong,
    new_parser,
    write_rows,
    y_measurement,
)

import qembed_sim as qe
from qembed_sim._decoders.registry import choose_decoder
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._sampling.rare.draws import Draws

P = 1e-5
CNOT = stim.Circuit("R 0 1 \n RX 2 \n MZZ 0 2 \n MXX 2 1 \n M 2")
BATCH = 100_000


def noisy(experiment):
    return experiment.to_circuit(qe.NoiseModel.circuit(P))


def memory(name, rounds, **options):
    return lambda: noisy(qe.memory(qe.load_code(name), rounds=rounds, **options))


def surgery(name, rounds, **options):
    def build():
        code = qe.load_code(name)
        gadget = qe.surgery(code, code.logical("Y0"))
        return noisy(qe.logical_measurement(gadget, rounds=rounds, **options))

    return build


def fold(d):
    def build():
        gadget = qe.fast_surgery(qe.codes.unrotated_surface(d), method="fold")
        return noisy(qe.logical_measurement(gadget, rounds=1))

    return build


def cnot(name, rounds, **options):
    code = "+".join([name] * 3)
    return lambda: noisy(
        qe.logical_program(qe.load_code(code), CNOT, rounds=rounds, boundaries="ideal", **options)
    )


def generated(task, d, rounds):
    rates = "after_clifford_depolarization before_round_data_depolarization"
    rates += " before_measure_flip_probability after_reset_flip_probability"
    options = dict.fromkeys(rates.split(), P)
    return lambda: stim.Circuit.generated(task, distance=d, rounds=rounds, **options)


FLAGGED = {"extraction": "flagged"}
CASES = {
    "rotated 3, memory": memory("rotated_surface:d=3", 3),
    "rotated 3, Y0": surgery("rotated_surface:d=3", 3),
    "rotated 3, CNOT": cnot("rotated_surface:d=3", 3),
    "xzzx 3, Y0": surgery("xzzx:d=3", 3),
    "xzzx 3, CNOT": cnot("xzzx:d=3", 3),
    "colour 3, memory": memory("color:d=3", 3, **FLAGGED),
    "colour 3, Y0": surgery("color:d=3", 3, **FLAGGED),
    "colour 3, CNOT": cnot("color:d=3", 3, **FLAGGED),
    "cyclic 3, Y0": surgery("five_qubit", 3, **FLAGGED),
    "cyclic 3, CNOT": cnot("five_qubit", 3, **FLAGGED),
    "unrotated 3, fold": fold(3),
    "Stim's rotated 3": generated("surface_code:rotated_memory_x", 3, 3),
    "rotated 5, memory": memory("rotated_surface:d=5", 5),
    "rotated 5, long memory": memory("rotated_surface:d=5", 8),
    "rotated 5, Y0": surgery("rotated_surface:d=5", 5),
    "rotated 5, CNOT": cnot("rotated_surface:d=5", 5),
    "unrotated 5, Y0": surgery("unrotated_surface:d=5", 5),
    "unrotated 5, fold": fold(5),
    "xzzx 5, memory": memory("xzzx:d=5", 7),
    "xzzx 5, Y0": surgery("xzzx:d=5", 5),
    "colour 5, memory": memory("color:d=5", 3, **FLAGGED),
    "colour 5, Y0": surgery("color:d=5", 5, **FLAGGED),
    "cyclic 5, memory": memory("cyclic:d=5", 3, **FLAGGED),
    "cyclic 5, Y0": surgery("cyclic:d=5", 5, **FLAGGED),
    "BB72, memory": memory("bb72", 2),
    "BB72, Y0": lambda: noisy(y_measurement(qe.codes.bb72(), 5)),
    "Stim's rotated 5": generated("surface_code:rotated_memory_z", 5, 5),
    "Stim's unrotated 5": generated("surface_code:unrotated_memory_x", 5, 5),
    "Stim's colour 5": generated("color_code:memory_xyz", 5, 4),
    "Stim's rotated 7": generated("surface_code:rotated_memory_x", 7, 3),
    "Stim's rotated 7, long": generated("surface_code:rotated_memory_z", 7, 7),
    "rotated 7, Y0": surgery("rotated_surface:d=7", 7),
    "rotated 9, memory": memory("rotated_surface:d=9", 3),
}


def light_sets(model, witnesses, most, rng):
    """For each size below d/2: what was taken, and the sets as rows."""
    count, d = model.num_faults, len(witnesses[0])
    yield "all", np.arange(count)[:, None]
    if d >= 5 and count * (count - 1) // 2 <= most:
        yield "all", np.column_stack(np.triu_indices(count, 1))
    elif d >= 5:
        checks = model.checks.astype(np.int32)
        pairs = np.column_stack(sp.triu(checks.T @ checks, 1).nonzero())
        if len(pairs) <= most:
            yield "all that share a detector", pairs
        else:
            yield "some that share a detector", rng.choice(pairs, most, replace=False)
    for size in range(3, min((d + 1) // 2, 5)):
        sets = {part for each in witnesses for part in itertools.combinations(each.tolist(), size)}
        yield "from logical faults", np.array(sorted(sets))


def rows(args):
    for name in args.cases:
        with warnings.catch_warnings(action="ignore"):
            dem = error_model(CASES[name]())
        model = FaultModel.from_dem(dem)
        draws, witnesses = Draws(model), find_witnesses(model, trials=60, limit=500)
        decode = compile_decoder(args.decoder, dem)
        chosen = choose_decoder(dem) if args.decoder == "auto" else args.decoder
        for taken, sets in light_sets(model, witnesses, args.most, np.random.default_rng(0)):
            batches = map(draws.shots, np.array_split(sets, 1 + len(sets) // BATCH))
            lost = sum(int(is_wrong(decode(events), flips).sum()) for events, flips in batches)
            yield {
                "case": name,
                "distance_found": len(witnesses[0]),
                "decoder": chosen,
                "faults": sets.shape[1],
                "taken": taken,
                "sets": len(sets),
                "lost": lost,
            }


def main():
    parser = new_parser(__doc__, out="results/decoders/light_faults.csv", cases=CASES)
    parser.add_argument("--decoder", default="auto")
    parser.add_argument("--most", type=int, default=600_000, help="pairs for each circuit")
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()

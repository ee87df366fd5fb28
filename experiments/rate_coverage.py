"""How often the interval of `estimate_rate` covers a rate that is known by enumeration.

Every set of faults up to the size that sets the rate is decoded. The noise is so low that larger
sets add under 1%. Two decoders are made to fail on the syndromes of a few pairs of faults.
"""

import itertools
import time
from dataclasses import dataclass

import numpy as np
import sinter
import stim
from benchmarks.common import compile_decoder, error_model, is_wrong, new_parser, write_rows

import qembed_sim as qe
from qembed_sim._faults.model import FaultModel
from qembed_sim._sampling.rare.draws import Draws

Noise = qe.NoiseModel


@dataclass
class Spoiled(sinter.Decoder):
    """A decoder whose answer is wrong for some pairs of faults that share a detector."""

    name: str
    pairs: int

    def compile_decoder_for_dem(self, *, dem):
        draws, rng = Draws(FaultModel.from_dem(dem)), np.random.default_rng(0)
        first = draws.draw(rng, 100 * self.pairs)
        pairs = np.column_stack([first, draws.nudged(rng, first)])
        events = draws.shots(pairs).events
        singles = {row.tobytes() for row in draws.shots(np.arange(draws.blank + 1)[:, None]).events}
        spoiled = [row for row in events if row.tobytes() not in singles][: self.pairs]
        return CompiledSpoiled(compile_decoder(self.name, dem), spoiled)


@dataclass
class CompiledSpoiled(sinter.CompiledDecoder):
    decode: object
    spoiled: list

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        flips = self.decode(bit_packed_detection_event_data)
        for events in self.spoiled:
            flips[(bit_packed_detection_event_data == events).all(axis=1), 0] ^= 1
        return flips


def memory(code, rounds, noise, **options):
    return lambda: qe.memory(qe.load_code(code), rounds=rounds, **options).to_circuit(noise)


def y_surgery():
    code = qe.codes.five_qubit()
    gadget = qe.surgery(code, code.logical("Y0"))
    experiment = qe.logical_measurement(gadget, rounds=3, extraction="flagged")
    return experiment.to_circuit(Noise.circuit(1e-6))


def stims_memory():
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=5, rounds=2, after_clifford_depolarization=1e-8
    )


# A circuit, its decoder, and the number of faults that set the rate.
CASES = {
    "five-qubit Y0, flagged": (y_surgery, "auto", 2),
    "rotated d = 5, circuit noise": (
        memory("rotated_surface:d=5", 2, Noise.circuit(1e-7)),
        "correlated_matching",
        2,
    ),
    "xzzx d = 5, phenomenological": (
        memory("xzzx:d=5", 3, Noise.phenomenological(1e-5)),
        "matching",
        3,
    ),
    "Stim's rotated d = 5, spoiled": (stims_memory, Spoiled("matching", 5), 2),
    "colour d = 5, phenomenological, spoiled": (
        memory("color:d=5", 3, Noise.phenomenological(1e-7)),
        Spoiled("relay", 3),
        2,
    ),
}


def enumerated_rate(circuit, decoder, order):
    dem = error_model(circuit)
    draws, decode, rate = Draws(FaultModel.from_dem(dem)), compile_decoder(decoder, dem), 0.0
    for size in range(1, order + 1):
        numbers = itertools.chain.from_iterable(itertools.combinations(range(draws.blank), size))
        sets = np.fromiter(numbers, np.int32).reshape(-1, size)
        events, flips = draws.shots(sets)
        rate += draws.means[sets[is_wrong(decode(events), flips)]].prod(axis=1).sum()
    return rate


def rows(args):
    for name in args.cases:
        build, decoder, order = CASES[name]
        circuit = build()
        truth, start = enumerated_rate(circuit, decoder, order), time.process_time()
        runs = [
            qe.estimate_rate(circuit, decoder=decoder, seed=seed, workers=1)
            for seed in range(args.seeds)
        ]
        yield {
            "case": name,
            "decoder": getattr(decoder, "name", decoder),
            "enumerated": f"{truth:.3e}",
            "seeds": args.seeds,
            "covered": sum(run.low <= truth <= run.high for run in runs),
            "reliable": sum(run.reliable for run in runs),
            "mean_over_enumerated": round(np.mean([run.rate for run in runs]) / truth, 3),
            "median_high_over_low": round(np.median([run.high / run.low for run in runs]), 3),
            "cpu_seconds_a_run": round((time.process_time() - start) / args.seeds, 1),
        }


def main():
    parser = new_parser(__doc__, out="results/rates/coverage.csv", cases=CASES)
    parser.add_argument("--seeds", type=int, default=20)
    args = parser.parse_args()
    write_rows(rows(args), args.out)


if __name__ == "__main__":
    main()

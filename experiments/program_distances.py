"""Fault distances with noisy boundaries, under phenomenological noise."""

import argparse
from pathlib import Path

import stim
from benchmarks.tables import write_rows

import qembed_sim as qe

CNOT = "RX 1\nMPP Z0*Z1\nTICK\nMPP X1*X2\nM 1\nCX rec[-3] 2 rec[-1] 2\nCZ rec[-2] 0"


def experiments():
    for d in (3, 5, 7):
        for basis in "XZ":
            name = "five_qubit" if d == 3 else f"cyclic:d={d}"
            yield f"{basis} memory", name, d, qe.memory(qe.load_code(name), rounds=d, basis=basis)
    twice = stim.Circuit("MY 0\nTICK\nMY 0")
    yield "Y0 twice", "bb72", 6, qe.logical_program(qe.codes.bb72(), twice, rounds=6)
    for d in (3, 5):
        patch, other = f"rotated_surface:d={d}", f"cyclic:d={d}"
        for blocks in (
            [patch] * 3,
            [other, patch, patch],
            [patch, other, patch],
            [patch, patch, other],
        ):
            for basis in "XZ":
                name = "+".join(blocks)
                program = stim.Circuit(f"R{basis} 0 2\nTICK\n{CNOT}\nM{basis} 0 2")
                experiment = qe.logical_program(qe.load_code(name), program, rounds=d)
                yield f"CNOT in {basis}", name, d, experiment


def rows():
    for what, name, d, experiment in experiments():
        circuit = experiment.to_circuit(qe.NoiseModel.phenomenological(0.001))
        found = qe.distance(circuit, trials=30)
        yield {"what": what, "code": name, "d": d, "proved": found.lower, "witness": found.upper}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/programs/distances.csv"))
    write_rows(rows(), parser.parse_args().out)


if __name__ == "__main__":
    main()

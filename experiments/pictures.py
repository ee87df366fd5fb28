"""The manual's pictures of the constructions."""

import argparse
from pathlib import Path

import stim

import qembed_sim as qe


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out_dir", type=Path, default=Path("results/pictures"))
    out_dir = parser.parse_args().out_dir
    surface = qe.codes.unrotated_surface(4)
    patches = qe.load_code("+".join(["rotated_surface:d=3"] * 3))
    cnot = stim.Circuit("RX 0 1 \n MPP Z0*Z1 \n MPP X1*X2 \n M 1 \n MPP X0*X2 Z0*Z2")
    pictures = {
        "layer_code": qe.layer_code(qe.StabilizerCode.from_stabilizers(["XIZ", "ZZX"])),
        "weight_reduction": qe.reduce_weight(qe.codes.xzzx(5)),
        "y_gadget": qe.surgery(surface, surface.logical("Y0")),
        "y_gadget_split": qe.surgery(surface, surface.logical("Y0"), split=True),
        "timeline": qe.logical_program(patches, cnot, rounds=3),
    }
    for name, subject in pictures.items():
        qe.draw(subject, out_dir / f"{name}.png")


if __name__ == "__main__":
    main()

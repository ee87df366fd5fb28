"""The manual's pictures of the constructions."""

import stim
from benchmarks.common import new_parser

import qembed_sim as qe


def y_gadget():
    surface = qe.codes.unrotated_surface(4)
    return qe.surgery(surface, surface.logical("Y0"), split=False)


def cnot():
    patches = qe.load_code("+".join(["rotated_surface:d=3"] * 3))
    program = stim.Circuit("RX 0 1 \n MPP Z0*Z1 \n MPP X1*X2 \n M 1 \n MPP X0*X2 Z0*Z2")
    return qe.logical_program(patches, program, rounds=3)


PICTURES = {
    "layer_code": lambda: qe.layer_code(qe.StabilizerCode.from_stabilizers(["XIZ", "ZZX"])),
    "weight_reduction": lambda: qe.reduce_weight(qe.codes.xzzx(5)),
    "y_gadget": y_gadget,
    "timeline": cnot,
    "extractor": lambda: qe.extractor(qe.codes.bb72()),
}


def main():
    args = new_parser(__doc__, out_dir="results/pictures", cases=PICTURES).parse_args()
    for name in args.cases:
        qe.draw(PICTURES[name](), args.out_dir / f"{name}.png")


if __name__ == "__main__":
    main()

"""qembed resources"""

import argparse
import json

import qembed_sim as qe
from qembed_sim._cli import options
from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import require_new_output

_SIZES = ("qubits", "layers", "measurement_layers", "rounds", "blocks")
_KEYS = (*_SIZES, "failure", "low", "high", "reliable", "reason", "parts", "intervals")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("algorithm", metavar="ALGORITHM", help="an OpenQASM 2 or 3 file")
    options.add_code(parser)
    options.add_keys(parser, ("noise", "bias", "rates", "erasure", "rounds"), required=("noise",))
    options.add_keys(parser, ("magic", "precision"))
    add(
        "--extractor",
        action="store_true",
        help="build fixed hardware, unless CODE is a saved extractor (default: assume rewiring)",
    )
    add("--couplers", metavar="FILE", help="a .csv file for the couplers of that hardware")
    add("--gate_time", type=float, metavar="SECONDS", help="of a gate, such as 50e-9")
    add("--measurement_time", type=float, metavar="SECONDS", help="of a measurement or a reset")
    add("--effort", dest="work", type=int, default=1, help="multiplies the work (default: 1)")
    add("--seed", dest="draw", type=int, default=0, help="fixes the result (default: 0)")
    add("--workers", type=int, help="the most cores to use (default: all)")
    add("--cache", default=True, metavar="DIR", help="where estimates are kept for later runs")
    add("--no_cache", dest="cache", action="store_false", help="keep none")
    add("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._algorithms.cost.result import require_seconds
    from qembed_sim._recipes.build import Builder, load_source
    from qembed_sim._recipes.settle import noise_at

    times = {"gate": args.gate_time, "measurement": args.measurement_time}
    if is_timed := any(each is not None for each in times.values()):
        if None in times.values():
            raise QembedError("--gate_time and --measurement_time go together; give both")
        for name, value in times.items():
            require_seconds(name, value)
    builder = Builder(load_source(args.code, args.hz, args.format, None))
    if builder.kind == "gadget":
        raise QembedError(f"{args.code} measures fixed operators; give a code or an extractor")
    args.program = args.algorithm
    recipe = options.settled(args, builder.kind)
    algorithm, saved = builder.algorithm(recipe), builder.extractor(recipe)
    if args.couplers is not None and not (saved or args.extractor):
        raise QembedError("--couplers needs fixed hardware; add --extractor")
    require_new_output(args.couplers, [args.algorithm, args.code, args.hz], flag="--couplers")
    found = qe.estimate_resources(
        algorithm,
        builder.data_code(recipe),
        noise_at(recipe, args.p),  # type: ignore[arg-type]
        magic=builder.magic(recipe),
        rounds=None if args.rounds is None else builder.rounds(recipe),
        extractor=saved or args.extractor,
        effort=args.work,
        seed=args.draw,
        cache=args.cache,
        workers=args.workers,
    )
    if saved and found.extractor is not saved:
        warn(f"the algorithm needs more blocks than {args.code} has, so these are for new hardware")
    if found.extractor and args.couplers is not None:
        found.extractor.save_couplers(args.couplers)
    seconds = found.seconds(**times) if is_timed else None
    if args.json:
        fields = {key: getattr(found, key) for key in _KEYS}
        degree = found.extractor and found.extractor.max_degree
        more = {"assumes_rewiring": degree is None, "max_degree": degree, "seconds": seconds}
        print(json.dumps({"t_count": algorithm.t_count} | fields | more))
        return
    print(f"algorithm: {algorithm.num_qubits} qubits, {algorithm.t_count:,} T gates\n{found}")
    if seconds is not None:
        print(f"seconds: {seconds:.3g}")

"""qembed automorphisms"""

import argparse
import json

import qembed_sim as qe
from qembed_sim._cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    add = parser.add_argument
    add("--effort", type=int, default=1, help="a factor on the search's budgets")
    add("--generators", action="store_true", help="list each one's circuit and logical action")
    add("--json", action="store_true", help="print JSON, with the generators")


def run(args: argparse.Namespace) -> None:
    code = qe.load_code(args.code, args.hz, format=args.format)
    group = qe.automorphisms(code, effort=args.effort)
    listed = group.generators if args.generators or args.json else ()
    generators = [(str(each.circuit), _images(each, code.k)) for each in listed]
    if args.json:
        facts = {key: getattr(group, key) for key in ("order", "logical_order", "is_complete")}
        facts["generators"] = [{"circuit": text, "logical": images} for text, images in generators]
        print(json.dumps(facts))
        return
    bound = "" if group.is_complete else "at least "
    print(f"order: {bound}{group.order}\nlogical_order: {bound}{group.logical_order}")
    print(f"generators: {len(group.generators)}")
    for index, (text, images) in enumerate(generators):
        action = ", ".join(f"{name} -> {image}" for name, image in images.items())
        print(f"\n# generator {index}: {action}\n{text}")


def _images(generator: "qe.Automorphism", k: int) -> dict[str, str]:
    outputs = {"X": generator.logical.x_output, "Z": generator.logical.z_output}
    return {f"{name}{q}": str(output(q)) for q in range(k) for name, output in outputs.items()}

"""qembed embed"""

import argparse

import qembed_sim as qe
from qembed_sim._cli import options
from qembed_sim._cli.info import print_facts
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import is_same_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="where to save the code: .json keeps everything")
    add("--save_embedding", metavar="FILE", help="a .json file that can stand for CODE later")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--skip_distance", action="store_true", help="do not bound the output's distance")
    options.add_recipe(parser, "construction")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._formats.save import output_format

    if args.out is not None:
        output_format(args.out)
    options.require_new_output(args)
    options.require_new_output(args, "save_embedding")
    if args.out and args.save_embedding and is_same_file(args.out, args.save_embedding):
        raise QembedError(f"--out and --save_embedding both name {args.out}; change one")
    builder, recipe = options.read_recipe(args, also_used=("distance", "seed"))
    if args.distance is not None and recipe.task != "measure":
        raise QembedError("--distance has no effect where nothing is measured; leave it out")
    embedding = builder.construction(recipe)
    if embedding is None:
        raise QembedError("there is nothing to build; give --method, or --logical Y0")
    code = embedding.code
    facts: dict[str, object] = {
        "n": code.n,
        "k": code.k,
        "added_qubits": embedding.added_qubits,
        "added_checks": embedding.added_checks,
        "max_weight": code.max_weight,
        "max_degree": code.max_degree,
    }
    if isinstance(embedding, qe.Gadget):
        facts["operators"] = [str(operator) for operator in embedding.operators]
        if embedding.crossing_qubits or embedding.crossing_checks:
            facts["crossing_qubits"] = len(embedding.crossing_qubits)
            facts["crossing_checks"] = len(embedding.crossing_checks)
    if not args.skip_distance and embedding.source.k:
        found = qe.distance(embedding, code_distance=args.distance, seed=args.seed or 0)
        facts["distance_lower"], facts["distance_lower_reason"] = found.lower, found.lower_reason
        facts["distance_upper"], facts["distance_upper_reason"] = found.upper, found.upper_reason
    if args.save_embedding is not None:  # last, so that a refused command leaves no file
        qe.save_embedding(embedding, args.save_embedding)
    if args.out is not None:
        qe.save_code(code, args.out)
    print_facts(facts, as_json=args.json)

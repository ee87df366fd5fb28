"""qembed embed"""

import argparse
import itertools

import qembed_sim as qe
from qembed_sim._cli import options
from qembed_sim._cli.info import print_facts
from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import is_same_file

_OUTPUTS = ("out", "save_embedding", "couplers")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_code(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="where to save the code: .json keeps everything")
    add("--save_embedding", metavar="FILE", help="a .json file that can stand for CODE later")
    add("--couplers", metavar="FILE", help="a .csv file for an extractor's couplers")
    add("--json", action="store_true", help="print the summary as JSON")
    add("--skip_distance", action="store_true", help="do not bound the output's distance")
    options.add_recipe(parser, "construction")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._formats.save import output_format

    if args.out is not None:
        output_format(args.out)
    outputs = {flag: path for flag in _OUTPUTS if (path := getattr(args, flag)) is not None}
    for flag in outputs:
        options.require_new_output(args, flag)
    for first, second in itertools.combinations(outputs, 2):
        if is_same_file(outputs[first], outputs[second]):
            raise QembedError(f"--{first} and --{second} both name {outputs[first]}; change one")
    builder, recipe = options.read_recipe(args, also_used=("distance", "seed"))
    has_extractor = "extractor" in (recipe.method, builder.kind)
    if args.distance is not None and recipe.task != "measure" and not has_extractor:
        raise QembedError("--distance has no effect where nothing is measured; leave it out")
    is_extractor = has_extractor and recipe.task != "measure"
    if is_extractor and args.out is not None:
        raise QembedError("an extractor is no single code; use --save_embedding or --couplers")
    if args.couplers is not None and not is_extractor:
        raise QembedError("--couplers needs --method extractor or a saved one, and no --logical")
    embedding = builder.construction(recipe)
    if embedding is None:
        raise QembedError("there is nothing to build; give --method, or --logical Y0")
    facts = _facts(embedding)
    if not args.skip_distance and embedding.source.k:
        found = qe.distance(embedding, code_distance=args.distance, seed=args.seed or 0)
        facts["distance_lower"], facts["distance_lower_reason"] = found.lower, found.lower_reason
        facts["distance_upper"], facts["distance_upper_reason"] = found.upper, found.upper_reason
    if args.save_embedding is not None:  # last, so that a refused command leaves no file
        qe.save_embedding(embedding, args.save_embedding)
    if isinstance(embedding, qe.Embedding) and args.out is not None:
        qe.save_code(embedding.code, args.out)
    if isinstance(embedding, qe.Extractor) and args.couplers is not None:
        embedding.save_couplers(args.couplers)
    print_facts(facts, as_json=args.json)


def _facts(embedding: "qe.Embedding | qe.Extractor") -> dict[str, object]:
    if isinstance(embedding, qe.Extractor):
        return {**embedding.summary()}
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
    return facts

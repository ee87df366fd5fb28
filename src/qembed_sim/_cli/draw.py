"""qembed draw"""

import argparse

from qembed_sim._cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "With --program, the picture shows which operator is measured when."
    options.add_code(parser)
    parser.add_argument("--out", required=True, metavar="FILE", help="a .png, .svg or .pdf file")
    options.add_recipe(parser, "construction", "experiment")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._drawing.draw import draw
    from qembed_sim._support.figures import picture_format

    picture_format(args.out)  # before a construction that may take a while
    options.require_new_output(args)
    builder, recipe = options.read_recipe(args)
    if options.given_keys(args, "experiment"):
        draw(builder.design(recipe).experiment, args.out)
    else:
        draw(builder.construction(recipe) or builder.code, args.out)

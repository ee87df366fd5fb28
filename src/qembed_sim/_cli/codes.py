"""qembed codes"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Any of these can stand for CODE in the other commands."


def run(args: argparse.Namespace) -> None:
    from qembed_sim._codes.families.catalogue import FAMILIES, usage

    width = max(len(usage(name)) for name in FAMILIES)
    for name, builder in FAMILIES.items():
        summary = (builder.__doc__ or "").split("\n")[0].split(". ")[0].rstrip(".")
        print(f"{usage(name):<{width}}  {summary}")

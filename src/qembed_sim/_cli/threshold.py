"""qembed threshold"""

import argparse
from typing import Any

import qembed_sim as qe


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_statistics(parser)
    parser.add_argument("--json", action="store_true", help="print what threshold.json holds")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._fits.report import as_json, as_text

    fits = qe.fit_threshold(args.stats, per=args.per, where=args.where, **fit_options(args))
    print(as_json(fits).rstrip() if args.json else as_text(fits, details=True))


def add_statistics(parser: argparse.ArgumentParser, *, with_families: bool = True) -> None:
    add = parser.add_argument
    add("stats", metavar="STATS.csv", nargs="+", help="sinter files, tables or sweep folders")
    add("--per", choices=("shot", "round"), default="shot", help="the rates' unit (default: shot)")
    for flag, key in (("size", "d"), ("p", "p"), ("rounds", "rounds")):
        add(f"--{flag}_key", default=key, metavar="KEY", help=f"its metadata key (default: {key})")
    add("--observables", type=int, metavar="N", help="per shot, if no sweep wrote the file (1)")
    if with_families:
        add("--one_family", action="store_true", help="fit codes of different families together")
    add(
        "--where",
        action="append",
        metavar="KEY=VALUE",
        help="keep only such rows: b=X, d=5,7, 'd>=5' or 'decoder!=relay'; may be repeated",
    )
    add(
        "--group_by",
        action="append",
        metavar="KEY,KEY",
        help="the columns that are settings, or none; all others are then ignored",
    )


def fit_options(args: argparse.Namespace) -> dict[str, Any]:
    from qembed_sim._fits.options import listed

    keys = ("size_key", "p_key", "rounds_key", "observables", "one_family")
    return {key: getattr(args, key) for key in keys if key in args} | {
        "group_by": listed(args.group_by)
    }

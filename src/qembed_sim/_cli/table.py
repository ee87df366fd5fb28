"""qembed table"""

import argparse

import qembed_sim as qe
from qembed_sim._cli.threshold import add_statistics, fit_options
from qembed_sim._support.files import require_new_output, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_statistics(parser, with_families=False)
    add = parser.add_argument
    add("--format", choices=("text", "csv", "markdown", "latex"), help="default: by --out, or text")
    add("--columns", metavar="NAME,NAME", help="only these, in this order")
    add("--label", nargs=2, action="append", metavar=("OLD", "NEW"), help="rename; may be repeated")
    add("--out", metavar="FILE", help="a .txt, .csv, .md or .tex file (default: standard output)")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._results.sources import files_behind
    from qembed_sim._tables.formats import format_of

    require_new_output(args.out, [file for source in args.stats for file in files_behind(source)])
    format = args.format or (format_of(args.out) if args.out else "text")
    stats = args.stats[0] if len(args.stats) == 1 else args.stats
    shape = {"format": format, "columns": args.columns, "labels": dict(args.label or [])}
    text = qe.rate_table(stats, per=args.per, where=args.where, **shape, **fit_options(args))
    if args.out:
        write_text(args.out, f"{text}\n")
    else:
        print(text)

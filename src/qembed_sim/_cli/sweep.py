"""qembed sweep"""

import argparse
import contextlib
import tomllib

import qembed_sim as qe
from qembed_sim._support.files import user_path
from qembed_sim._support.progress import hidden


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("spec", metavar="SPEC.toml", help="the sweep file")
    add("--out_dir", metavar="DIR", help="the output folder; a sweep that is already there resumes")
    add("--processes", type=int, metavar="N", help="default: one for each CPU that may be used")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")
    add("--dry_run", action="store_true", help="check the sweep and list its tasks; write nothing")
    add("--quiet", action="store_true", help="show no progress")


def run(args: argparse.Namespace) -> None:
    if args.dry_run:
        return _list_tasks(args)
    if not args.out_dir:
        raise qe.QembedError("give --out_dir DIR for the results, or --dry_run")
    from qembed_sim._sweep.summary import summary

    results = qe.run_sweep(
        args.spec,
        args.out_dir,
        processes=args.processes,
        client=args.scheduler,
        progress=not args.quiet,
    )
    folder = user_path(args.out_dir)
    ran = tomllib.loads((folder / "last_sweep.toml").read_text("utf-8"))
    print(summary(results, folder, ran.get("per", "shot")))


def _list_tasks(args: argparse.Namespace) -> None:
    from qembed_sim._sweep.sweep import rehearse

    with hidden() if args.quiet else contextlib.nullcontext():
        print(rehearse(args.spec, args.out_dir))

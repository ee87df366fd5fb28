"""qembed plot"""

import argparse

from qembed_sim._cli.threshold import add_statistics, fit_options
from qembed_sim._support.figures import picture_format
from qembed_sim._support.files import require_new_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_statistics(parser)
    add = parser.add_argument
    add("--x", metavar="KEY", help="the x axis, such as d or rounds (default: p, if that varies)")
    add("--panels", metavar="KEY", help="a panel for each value of these keys (a,b), or none")
    add("--out", metavar="FILE", required=True, help="a .png, .svg or .pdf file; a PDF has pages")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._fits.options import FitOptions
    from qembed_sim._plots.plot import prepare_plot
    from qembed_sim._results.sources import files_behind

    require_new_output(args.out, [file for source in args.stats for file in files_behind(source)])
    picture_format(args.out)
    options = FitOptions(**fit_options(args))
    prepare_plot(args.stats, options, args.per, args.where, args.x, args.panels).save(args.out)

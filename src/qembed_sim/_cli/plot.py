"""qembed plot"""

import argparse

from qembed_sim._cli.threshold import add_statistics, fit_options
from qembed_sim._support.errors import QembedError
from qembed_sim._support.figures import picture_format
from qembed_sim._support.files import require_new_output


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_statistics(parser)
    add = parser.add_argument
    add("--x", metavar="KEY", help="the x axis, such as d or rounds (default: p, if that varies)")
    add("--panels", metavar="KEY", help="a panel for each value of these keys (a,b), or none")
    add("--width", type=_width, help="for print: single or double for the columns, or inches")
    for name in ("title", "xlabel", "ylabel"):
        add(f"--{name}", metavar="TEXT", help="in the place of ours; $...$ is a formula")
    add("--label", nargs=2, action="append", metavar=("OLD", "NEW"), help="rename; may be repeated")
    add(
        "--point",
        nargs="+",
        action="append",
        metavar="WORD",
        help="a point from the literature: LABEL X RATE, or LABEL X RATE LOW HIGH; may be repeated",
    )
    add("--out", metavar="FILE", required=True, help="a .png, .svg or .pdf file; a PDF has pages")


def run(args: argparse.Namespace) -> None:
    from qembed_sim._fits.options import FitOptions
    from qembed_sim._plots.looks import looks_of
    from qembed_sim._plots.plot import prepare_plot
    from qembed_sim._results.sources import files_behind

    require_new_output(args.out, [file for source in args.stats for file in files_behind(source)])
    picture_format(args.out)
    options = FitOptions(**fit_options(args))
    words = args.title, args.xlabel, args.ylabel, dict(args.label or [])
    looks = looks_of(args.width, *words, _points(args.point or []))
    plot = prepare_plot(args.stats, options, args.per, args.where, args.x, args.panels, looks)
    plot.save(args.out)


def _width(text: str) -> str | float:
    try:
        return float(text)
    except ValueError:
        return text


def _points(given: list[list[str]]) -> dict[str, list[list[float]]]:
    points: dict[str, list[list[float]]] = {}
    for label, *numbers in given:
        try:
            points.setdefault(label, []).append(list(map(float, numbers)))
        except ValueError:
            raise QembedError(
                f"write a point like --point 'Bravyi et al.' 0.001 7e-5, not {label} {numbers}"
            ) from None
    return points

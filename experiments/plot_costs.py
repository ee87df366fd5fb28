"""Qubits against failure chance, from the table of `algorithm_costs.py`.

Only rows that are reliable, and whose interval ends below 1, are drawn.
"""

import csv
from pathlib import Path

from benchmarks.common import new_parser
from figures import new_figure

TITLES = {"adder_n10": "Adder of 10 qubits", "adder_n28": "Adder of 28 qubits"}
CODES = {  # by family: the label, the colour and the marker
    "gross": ("Gross code, [[144,12,12]]", "#0072B2", "o"),
    "generalized_bicycle": ("Generalized bicycle, [[62,10,6]]", "#E69F00", "s"),
    "cyclic": ("Cyclic, not CSS, [[41,1,9]]", "#009E73", "^"),
    "rotated_surface": ("Surface code, [[81,1,9]]", "#D55E00", "D"),
}


def main():
    parser = new_parser(__doc__, out="results/algorithms/costs.png")
    parser.add_argument("table", type=Path)
    args = parser.parse_args()
    with open(args.table, newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if not row["reason"] and float(row["high"]) < 1]
    title = "What an algorithm costs on fixed hardware, under circuit noise at p = 0.001"
    figure, panels = new_figure(title, len(TITLES))
    for axes, (name, heading) in zip(panels, TITLES.items(), strict=True):
        for row in (row for row in rows if row["file"] == name):
            label, colour, marker = CODES[row["code"].partition(":")[0]]
            failure, low, high = (float(row[key]) for key in ("failure", "low", "high"))
            bars = [[failure - low], [high - failure]]
            style = {"fmt": marker, "color": colour, "capsize": 3, "label": label}
            axes.errorbar(int(row["qubits"]), failure, bars, **style)
        axes.set(title=heading, xlabel="Physical qubits", xlim=(0, 1.1 * axes.get_xlim()[1]))
    panels[0].set(ylabel="Chance that a run fails, with 95% interval", ylim=(1e-4, 1))
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=2, frameon=False)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(args.out)


if __name__ == "__main__":
    main()

"""The rows of a sweep of resources."""

from qembed_sim._fits.labels import telling_keys
from qembed_sim._results.json_files import TaskCost
from qembed_sim._results.selection import Selection
from qembed_sim._support.errors import QembedError
from qembed_sim._tables.formats import Cells, Rate


def cost_rows(costs: list[TaskCost], selection: Selection) -> list[Cells]:
    if not costs:
        raise QembedError("there is no cost to show; run the sweep first")
    costs = selection.among(costs, lambda cost: cost.settings)
    keys = ["code", *telling_keys([cost.settings | {"hash": None} for cost in costs]), "p"]
    shown = [{key: cost.settings.get(key) for key in keys} for cost in costs]
    has_twins = len(set(map(repr, shown))) < len(shown)  # a file was edited between two sweeps
    return [
        settings
        | {
            "hash": cost.settings.get("hash") if has_twins else None,
            "qubits": cost.qubits,
            "hardware": f"fixed, degree {cost.max_degree}" if cost.max_degree else "rewired",
            "layers": cost.layers,
            "failure": Rate(cost.failure),
            "95% low": Rate(cost.low),
            "95% high": Rate(cost.high),
            "note": cost.reason and f"not reliable: {cost.reason}",
        }
        for cost, settings in zip(costs, shown, strict=True)
    ]

"""A quick look at whether a circuit has lost distance, and why. It searches and proves nothing.

It searches Stim's error model of the circuit itself, and not the model of hooks that chose the gate
order. That one has every fault of one kind of round. What a circuit loses also depends on which
faults its noise has, on its basis, boundaries and number of rounds, and on one merge following
another; and a circuit from elsewhere has no rounds at all.
"""

import re
from dataclasses import dataclass

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._certify.locations import locate
from qembed_sim._certify.models import chosen_errors, even_error_model, without_heralds
from qembed_sim._circuits.noise import NoiseModel
from qembed_sim._faults.model import FaultModel
from qembed_sim._faults.search import find_witnesses
from qembed_sim._programs.experiment import Experiment
from qembed_sim._programs.fault_complex import FaultComplex
from qembed_sim._programs.lost_distance import LostDistance, against_hooks, more_rounds
from qembed_sim._stim.size import unrolled
from qembed_sim._support.errors import QembedError

MAX_FAULTS = 250_000
MAX_OPERATIONS = 1_000_000  # of the circuit, whose error model is not worth building beyond this
_WORK = 250_000  # faults times trials, within the two limits below
_FEWEST_TRIALS, _MOST_TRIALS = 10, 50
_FEW_FAULTS = 25_000  # up to here Stim's search is quicker than loading our compiled one
_NOISY_RESULT = re.compile(r"^(\s*M\w*)\([^)]*\)", re.MULTILINE)


@dataclass(frozen=True)
class DistanceCheck:
    """What the quick search found. Finding nothing does not show that the distance is kept."""

    expected: int
    at_most: int | None = None  # the weight of a witness lighter than `expected`
    cause: str | None = None  # "hooks", "rounds", "other", or "unknown" without an experiment
    remedy: str | None = None
    skipped: str | None = None  # why there was no search

    @property
    def lost(self) -> bool:
        return self.at_most is not None

    @property
    def notice(self) -> str | None:
        """What to tell the user, if anything."""
        if self.at_most is None or self.cause is None:
            return None
        return str(LostDistance(self.at_most, self.expected, self.cause, str(self.remedy)))


_SEE_WITNESS = "`qembed distance` on the circuit names the faults"


def check_distance(
    circuit: stim.Circuit, experiment: Experiment | FaultComplex | None, expected: int
) -> DistanceCheck:
    """Search briefly for a logical fault lighter than `expected`, and tell what allows it."""
    if isinstance(experiment, FaultComplex):
        return DistanceCheck(expected, skipped="a fault complex has no gates and no outcomes")
    if expected < 2:
        return DistanceCheck(expected)
    if experiment and not experiment.num_merges and not _has_gates(circuit):
        return DistanceCheck(expected)  # a memory without gates has no way to lose distance
    operations = unrolled(circuit).operations
    if operations > MAX_OPERATIONS:
        return _too_large(expected, operations, "operations", MAX_OPERATIONS)
    try:
        dem = even_error_model(circuit)
    except QembedError as error:
        return DistanceCheck(expected, skipped=str(error))
    if dem.num_errors == 0:
        return DistanceCheck(expected, skipped="the circuit has no noise")
    if dem.num_errors > MAX_FAULTS:
        return _too_large(expected, dem.num_errors, "errors", MAX_FAULTS)
    if experiment and _passes_as_a_graph(dem, experiment, expected):
        return DistanceCheck(expected)

    heralded = FaultModel.from_dem(dem)
    model = without_heralds(heralded, circuit)
    witness = _lightest(model, expected)
    if witness is None:
        return DistanceCheck(expected)
    if experiment:
        return _diagnose(model, experiment, expected, len(witness))
    if not locate(circuit, chosen_errors(heralded, witness)):  # its faults exclude each other
        return DistanceCheck(expected)
    return DistanceCheck(expected, len(witness), "unknown", _SEE_WITNESS)


def _too_large(expected: int, size: int, unit: str, limit: int) -> DistanceCheck:
    reason = f"the circuit has {size:,} {unit}, and the search stops at {limit:,}"
    return DistanceCheck(expected, skipped=reason)


def _passes_as_a_graph(dem: stim.DetectorErrorModel, experiment: Experiment, expected: int) -> bool:
    """Whether Stim finds `expected` in a small memory that needed no compiled code to build."""
    if dem.num_errors > _FEW_FAULTS or experiment.num_merges:
        return False
    if not experiment.code.family.is_best_order:
        return False
    try:
        return len(dem.shortest_graphlike_error()) == expected
    except ValueError:  # no logical fault is made of edges
        return False


def _lightest(model: FaultModel, below: int) -> Array | None:
    trials = int(np.clip(_WORK // max(model.num_faults, 1), _FEWEST_TRIALS, _MOST_TRIALS))
    found = find_witnesses(model, below=below, trials=trials, enough=1)
    return found[0] if found else None


def _diagnose(
    model: FaultModel, experiment: Experiment, expected: int, found: int
) -> DistanceCheck:
    """Search again without hooks, and then without wrong results, to see which the loss needs."""
    plain, _ = experiment._compile(NoiseModel.phenomenological(1e-3))
    no_hooks = _lightest_among(model, plain, expected)
    data_only = expected
    if no_hooks < expected:
        perfect_results = stim.Circuit(_NOISY_RESULT.sub(r"\1", str(plain)))
        data_only = _lightest_among(model, perfect_results, expected)
    if max(data_only, experiment.code.basis.weights().min()) <= found:
        return DistanceCheck(expected)  # the code's own weakness, as in a repetition code

    rounds = min((each.rounds for each in experiment.timeline if each.operators), default=expected)
    lacks_rounds = rounds < expected and no_hooks < data_only
    if found < no_hooks:
        remedy = against_hooks(experiment._script, experiment.extraction)
        if lacks_rounds:
            remedy += f", and {more_rounds(expected, rounds)}"
        return DistanceCheck(expected, found, "hooks", remedy)
    if lacks_rounds and found < data_only:
        return DistanceCheck(expected, found, "rounds", more_rounds(expected, rounds))
    remedy = f"check the {'gadget' if experiment.num_merges else 'code'}'s distance"
    if experiment.num_merges > 1:
        remedy += ", or put more idle_rounds between the merges"
    return DistanceCheck(expected, found, "other", f"{remedy}; {_SEE_WITNESS}")


def _has_gates(circuit: stim.Circuit) -> bool:
    names = set(re.findall(r"^\s*(?!REPEAT)(\w+)", str(circuit), re.MULTILINE))
    return any(stim.gate_data(name).is_two_qubit_gate for name in names)


def _lightest_among(model: FaultModel, simpler: stim.Circuit, below: int) -> int:
    """The least weight found, or `below`, of the model's faults that a simpler circuit has too."""
    theirs = FaultModel.from_dem(even_error_model(simpler))
    if theirs.checks.shape[0] == model.checks.shape[0]:  # heralds would renumber the detectors
        is_shared = np.isin(theirs.effect_hashes(), model.effect_hashes(), kind="sort")
        theirs = theirs.take(np.flatnonzero(is_shared))
    witness = _lightest(theirs, below)
    return below if witness is None else len(witness)

"""The memory experiment: idle rounds between two boundaries."""

from qembed_sim._algebra import sparse
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._extraction.scheme import SchemeChoice
from qembed_sim._programs.experiment import MAX_ROUNDS, Experiment, write_segments
from qembed_sim._programs.logical.flows import Flow
from qembed_sim._programs.logical.reader import Measure, Target, Wait
from qembed_sim._programs.physical.gadgets import Gadgets
from qembed_sim._programs.physical.lowering import Watched, lower
from qembed_sim._programs.physical.segments import IdealEnd, IdealStart, Idle, Segment, bell_pairs
from qembed_sim._programs.physical.state import Observed
from qembed_sim._programs.physical.transversal import transversal_boundaries
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.steps import RoundKind, plain_kind
from qembed_sim._support.errors import require_choice, require_integer


def memory(
    code: StabilizerCode,
    *,
    rounds: int,
    basis: str | None = None,
    extraction: str = "bare",
    schedule_effort: int = 1,
    schedule_seed: int = 0,
) -> Experiment:
    """Keep the logical qubits through `rounds` noisy rounds of syndrome extraction.

    Args:
        code: Any stabilizer code.
        rounds: The number of idle rounds.
        basis: With None the time boundaries are ideal. With "X" or "Z" they are noisy: the qubits
            are prepared and read one by one if single-qubit Cliffords make the code CSS, and
            otherwise each boundary measures the k logicals by surgery, for d merged rounds.
        extraction: "bare", or "flagged" for flag qubits where hook errors would cost distance.
        schedule_effort: A factor on the search for the order of gates.
        schedule_seed: The seed of that search.

    Returns:
        An experiment whose observables watch the logical Xs and then the logical Zs, or with a
        basis the k logicals of that type.

    Raises:
        QembedError: If `code` is no code, or an option is out of range.

    >>> import qembed_sim as qe
    >>> qe.memory(qe.load_code("five_qubit"), rounds=3).to_circuit().num_observables
    2
    >>> qe.memory(qe.load_code("xzzx:d=3"), rounds=3, basis="Z").to_circuit().num_observables
    1
    """
    plain = plain_kind(require_code(code))
    rounds = require_integer("rounds", rounds, minimum=1, maximum=MAX_ROUNDS)
    choice = SchemeChoice(extraction, schedule_effort, schedule_seed)
    if basis is None:
        return _ideal_memory(plain, rounds, choice)
    require_choice("basis", basis, "XZ")
    if (boundaries := transversal_boundaries(code, basis)) is None:
        return _memory_by_surgery(plain, rounds, basis, choice)
    start, end = boundaries
    idle = Idle(rounds, capacity_noise=True, readout=start.sites)
    state, scheme = write_segments(plain, [start, idle, end], choice)
    assert state.readouts is not None
    return Experiment.of(
        state,
        scheme,
        rounds=rounds,
        kinds=["logical"] * code.k,
        observable_results=[[index] for index in range(code.k)],
        signals=state.readouts.combined(end.observed.choices),
    )


def _ideal_memory(plain: RoundKind, rounds: int, choice: SchemeChoice) -> Experiment:
    k = plain.code.k
    ends = (bell_pairs(plain.code.basis),), Observed.in_order(sparse.identity(2 * k))
    segments: list[Segment] = [
        IdealStart(*ends),
        Idle(rounds, capacity_noise=True),
        IdealEnd(*ends),
    ]
    return Experiment.of(
        *write_segments(plain, segments, choice, references=k),
        rounds=rounds,
        kinds=["logical"] * (2 * k),
        observable_results=[[]] * (2 * k),
        signals=Parities.empty(0),
    )


def _memory_by_surgery(
    plain: RoundKind, rounds: int, basis: str, choice: SchemeChoice
) -> Experiment:
    k = plain.code.k
    own, other = (0, k) if basis == "X" else (k, 0)
    prepare = tuple(Target(1 << own + qubit, undo=1 << other + qubit) for qubit in range(k))
    read = tuple(Target(1 << own + qubit, result=qubit) for qubit in range(k))
    actions = Measure("prepare", prepare), Wait(rounds), Measure("read", read)
    watched = [Watched("logical", Flow(0, frozenset([qubit]))) for qubit in range(k)]
    return lower(actions, watched, Gadgets(plain), choice, rounds=rounds, merged_rounds=None)

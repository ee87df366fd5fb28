"""The flags of an extractor. They are placed for one operator after another, and all stay.

No flag makes a fault lighter, so those of later operators cannot undo the work for earlier ones.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qembed_sim._algebra import sparse
from qembed_sim._algebra.bitmasks import bits
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._embedding.embedding import gadget_operators
from qembed_sim._embedding.extractor.hardware import Extractor, FixedGadget, Flags, Timetable
from qembed_sim._extraction.bare.scheduler import schedules_for
from qembed_sim._extraction.fixed import timetable
from qembed_sim._extraction.flagged.placement import add_flags, keeping_flags
from qembed_sim._extraction.flagged.scheduler import flagged_rounds
from qembed_sim._extraction.hooks.model import gates_by_check
from qembed_sim._extraction.hooks.search import LightFaultSearch
from qembed_sim._extraction.round_gates import RoundGates
from qembed_sim._extraction.schedule import from_times
from qembed_sim._protocol.layout import ranks
from qembed_sim._protocol.steps import RoundKind, plain_kind
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress

# At effort 1. In a larger group, the operators are a sample.
_MOST_OPERATORS, _FEWEST_OPERATORS, _WORK = 255, 15, 60_000  # the last in couplers times operators


def with_flags(bare: Extractor, *, effort: int, seed: int) -> Extractor:
    """The extractor with flags wherever hooks cost one of its operators some distance."""
    wiring, plain = bare._wiring, plain_kind(bare.source)
    plain_gates = flagged_rounds([plain], effort=effort, seed=seed)[0][plain]
    order = schedules_for([plain], {}, effort=effort, seed=seed).schedules[plain]
    table = timetable.bare_timetable(wiring, order, keeps_order=False)
    checks = timetable.all_couplers(wiring)
    operators = _judged_operators(bare, effort, seed)
    with progress("flagging operators", len(operators)) as advance:
        for operator in operators:
            gadget = bare.gadget(operator)
            assert isinstance(gadget, FixedGadget)
            watched = gadget_operators(gadget)
            kind = RoundKind(gadget.code, *watched, gadget.target_distance, unmerged=plain)
            before, places = timetable.round_of(gadget, table)
            search = LightFaultSearch(kind, effort=effort, seed=seed)
            plain_gates, after = add_flags(search, (plain_gates, before), effort).rounds
            owners = gadget.used_checks[after.flag_owners[len(before.flag_owners) :]]
            times = np.concatenate([table.times, _new_times(after, table.times[places])])
            grown = Timetable(np.concatenate([table.flag_owners, owners]), times)
            table = grown._replace(
                times=timetable.compacted(timetable.as_round(checks, grown)).times
            )
            advance()
    merged = timetable.repacked(timetable.as_round(checks, table), timetable.all_crossings(wiring))
    return replace(bare, _flags=Flags(timetable.repacked(plain_gates), merged))


def within_degree(hardware: Extractor, max_degree: int) -> Extractor:
    """Without the last flags of the checks that would have more couplers."""
    rooms, tables = max_degree - sparse.row_weights(hardware._wiring.coupled), []
    for gates in _rounds(hardware):
        owners = gates.flag_owners
        tables.append(_table_of(keeping_flags(gates, ranks(owners) < rooms[owners])))
    return replace(hardware, _flags=Flags(*tables))


def require_valid_timetables(hardware: Extractor) -> None:
    """Refuse stored flags whose rounds would not measure the checks."""
    assert hardware._flags is not None
    code, wiring = hardware.source, hardware._wiring
    rows = len(code.stabilizers), wiring.coupled.shape[0]
    gates = code.stabilizers.letters.nnz, wiring.coupled.nnz
    for (owners, times), count, size in zip(hardware._flags, rows, gates, strict=True):
        if owners.max(initial=-1) >= count or len(times) != size + 2 * len(owners):
            raise QembedError("a timetable needs a layer for each coupler, and two for each flag")
        if len(np.unique(times)) != times.max(initial=-1) + 1:
            raise QembedError("a timetable has an empty layer")
    for each in _rounds(hardware):
        for ends in (each.controls, each.targets):
            if len(set(zip(ends.tolist(), each.times.tolist(), strict=True))) < len(ends):
                raise QembedError("a timetable has two gates on one qubit in one layer")
    from_times(code, hardware._flags.plain.times[: gates[0]])
    times = hardware._flags.merged.times
    for crossing in timetable.all_crossings(wiring):
        if sum(times[first] < times[second] for first, second in crossing) % 2:
            raise QembedError("in the merged timetable, two checks disturb each other")


def _rounds(hardware: Extractor) -> Iterator[RoundGates]:
    checks = hardware.source.stabilizers, timetable.all_couplers(hardware._wiring)
    return map(timetable.as_round, checks, hardware._flags or ())


def _table_of(gates: RoundGates) -> Timetable:
    return Timetable(gates.flag_owners, gates.times)


def _new_times(after: RoundGates, old_times: Array) -> Array:
    """For the gates beyond the old ones: a time just after that of the gate before each."""
    times = np.concatenate([old_times, np.zeros(len(after.times) - len(old_times))])
    for order in gates_by_check(after):
        last = -1.0
        for gate in order:
            if gate >= len(old_times):
                times[gate] = last + 1 / (len(order) + 1)
            last = times[gate]
    return times[len(old_times) :]


def _judged_operators(hardware: Extractor, effort: int, seed: int) -> PauliTable:
    generators = hardware._wiring.generators
    size = len(generators)
    affordable = _WORK // max(len(hardware.couplers), 1)
    count = effort * min(max(affordable, _FEWEST_OPERATORS), _MOST_OPERATORS)
    if 2**size - 1 <= count:
        choices = sparse.from_supports(map(bits, range(1, 2**size)), size)
    else:
        drawn = np.random.default_rng(seed).integers(2, size=(count, size))
        choices = sparse.mod2(drawn[drawn.any(axis=1)])
    return PauliTable.positive(sparse.multiply(choices, generators.matrix))

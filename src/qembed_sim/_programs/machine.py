"""The blocks and the hardware that an algorithm is laid on."""

import functools
import operator
from dataclasses import dataclass

from qembed_sim._algebra.bitmasks import bits
from qembed_sim._codes.blocks import searched_distance
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.extractor.hardware import Extractor, require_extractor
from qembed_sim._embedding.extractor.wiring import MAX_QUBITS
from qembed_sim._extraction.fixed.build import extractor as build_extractor
from qembed_sim._programs.logical.algorithm import Algorithm
from qembed_sim._programs.logical.instructions import qubits_of
from qembed_sim._programs.magic import MagicSource
from qembed_sim._support.errors import QembedError, warn


@dataclass(frozen=True, eq=False)
class Machine:
    """Copies of a code, and then the block of the magic states if there is one."""

    data: StabilizerCode  # one copy
    copies: int
    magic: MagicSource | None  # None without T gates
    places: dict[int, int]  # the logical qubit of each qubit that the algorithm uses

    @functools.cached_property
    def code(self) -> StabilizerCode:
        spare = [] if self.magic_code is None else [self.magic_code]
        return functools.reduce(operator.add, [self.data] * self.copies + spare)

    @property
    def magic_code(self) -> StabilizerCode | None:
        return None if self.magic is None else self.magic.code

    @property
    def data_qubits(self) -> int:
        """The logical qubits of all copies. The one after them holds the magic state."""
        return self.copies * self.data.k


def machine_for(algorithm: object, code: StabilizerCode, magic: object) -> Machine:
    if not isinstance(algorithm, Algorithm):
        raise QembedError(
            f"expected an Algorithm, not a {type(algorithm).__name__}; make one with "
            "load_algorithm(...)"
        )
    if not isinstance(magic, MagicSource | None) or (magic is None and algorithm.t_count):
        raise QembedError(
            f"the algorithm's {algorithm.t_count:,} T gates need a MagicSource, not {magic!r}; "
            "pass magic=MagicSource.bare(), .stated(...) or .cultivation(), or --magic"
        )
    if code.k == 0:
        raise QembedError("the code has k = 0, so it has no logical qubit to run a program on")
    if not algorithm._steps:
        raise QembedError(
            "the algorithm is empty once its Clifford gates are done in software; measure something"
        )
    factors = functools.reduce(operator.or_, (step.pauli | step.undo for step in algorithm._steps))
    used = list(bits(qubits_of(factors, algorithm.num_qubits)))
    places = dict(zip(used, used if used[-1] < code.k else range(len(used)), strict=True))
    copies = -(-len(used) // code.k)
    if copies > 1 and copies * code.n > MAX_QUBITS:
        raise QembedError(
            f"{len(used):,} logical qubits take {copies:,} blocks with {copies * code.n:,} data "
            f"qubits, and the limit is {MAX_QUBITS:,}; use a code of higher rate"
        )
    return Machine(code, copies, magic if algorithm.t_count else None, places)


def distance_of(code: StabilizerCode) -> int:
    return code.family.distance or searched_distance(code)


def require_whole(machine: Machine, given: object) -> None:
    """A circuit for a given extractor must stay on its couplers."""
    if isinstance(given, Extractor) and given.source.stabilizers != machine.code.stabilizers:
        require_extractor(given, machine.data)
        spare = "" if machine.magic_code is None else " and one for the magic states"
        raise QembedError(
            f"the algorithm takes {machine.copies} block(s) of the code{spare}, which {given!r} "
            "does not hold; give the code with extractor=True (--method extractor) to build "
            "hardware for them all"
        )


def hardware_for(machine: Machine, given: object) -> Extractor | None:
    """The extractor of the whole machine. One of a single copy stands for a new one like it."""
    if given is None or given is False:
        return None
    code, flags = machine.code, None
    if isinstance(given, Extractor) and given.source.stabilizers == code.stabilizers:
        return given
    if given is not True:
        flags = require_extractor(given, machine.data)._flags is not None
    # The state lives for one merge, so a patch that is stronger than the data needs no more edges.
    own, spare = distance_of(machine.data), machine.magic_code
    capped = own if spare is not None and distance_of(spare) > own else None
    made = build_extractor(code, distance=capped, flags=flags)
    if isinstance(given, Extractor) and made.max_degree > given.max_degree:
        warn(
            f"the algorithm needs more blocks than {given!r} has, and the extractor of all of them "
            f"has degree {made.max_degree}; to limit that, pass one for the sum of the blocks"
        )
    return made

"""`automorphisms`, and each generator as a circuit and as a signed logical gate."""

import functools
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import stim

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.automorphisms.actions import images_of_qubits, logical_order
from qembed_sim._codes.automorphisms.graph import LetterGroup, letter_symmetries
from qembed_sim._codes.automorphisms.listing import spanning_stabilizers
from qembed_sim._codes.logicals import encode, logical_action
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._support.errors import QembedError, require_integer, warn
from qembed_sim._support.progress import working

MAX_QUBITS = 10_000
# One gate for each way to permute X, Z and Y. The signs are mended by Paulis at the end.
_GATES = ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")


@dataclass(frozen=True, eq=False)
class Automorphism:
    """Single-qubit Cliffords and a permutation of the qubits, which keep every check's sign.

    >>> import qembed_sim as qe
    >>> code = qe.codes.steane()
    >>> generator = qe.automorphisms(code).generators[0]
    >>> code.stabilizers[0].after(generator.circuit).weight
    4
    """

    _code: StabilizerCode = field(repr=False)
    _letters: Array = field(repr=False)

    @property
    def permutation(self) -> tuple[int, ...]:
        """Where each qubit goes."""
        return tuple((self._letters[::3] // 3).tolist())

    @property
    def circuit(self) -> stim.Circuit:
        """Single-qubit gates, then swaps, then Paulis, on the code's qubits."""
        gates, lines = np.array(_GATES)[self._gates], [f"I {self._code.n - 1}"]
        for name in _GATES[1:]:
            lines += _line(name, np.flatnonzero(gates == name).tolist())
        lines += _line("SWAP", _swaps(self.permutation))
        for letter in "XYZ":
            lines += _line(letter, self._repair[0].pauli_indices(letter))
        circuit = stim.Circuit("\n".join(lines))
        return circuit[1:] if circuit[1:].num_qubits == self._code.n else circuit

    @cached_property
    def logical(self) -> stim.Tableau:
        """What the circuit does to the code's logical qubits, signs included."""
        code = self._code
        images = encode(self._unrepaired, code.basis)
        flipped = sparse.row_weights(images.anticommutation(self._repair)) > 0
        action = logical_action(code.basis, images)
        negative = flipped ^ _differ_in_sign(images, encode(code.basis, action), code)
        outputs = list(PauliTable(action.matrix, negative))
        return stim.Tableau.from_conjugated_generators(xs=outputs[: code.k], zs=outputs[code.k :])

    @cached_property
    def _gates(self) -> Array:
        images = self._letters.reshape(-1, 3) % 3
        return np.asarray(_gate_table()[0][images[:, 0], images[:, 1]])

    @cached_property
    def _unrepaired(self) -> PauliTable:
        """The signed images of each X and then of each Z, before the last Paulis."""
        negative = _gate_table()[1][self._gates].T.ravel()
        return PauliTable(images_of_qubits(self._letters).matrix, negative)

    @cached_property
    def _repair(self) -> PauliTable:
        """The Pauli that gives each check's image the sign that it has in the group."""
        checks = self._code.stabilizers
        images = encode(self._unrepaired, checks)
        identities = PauliTable.positive(sparse.zeros(*checks.matrix.shape))
        wrong = _differ_in_sign(images, identities, self._code).astype(np.uint8)
        return PauliTable.positive(gf2.express(sparse.mod2(wrong[None]), images.syndrome_map.T))


@dataclass(frozen=True, eq=False, repr=False)
class Automorphisms:
    """A code's group of qubit permutations with single-qubit Cliffords, counted up to Paulis.

    Attributes:
        order: The number of its members.
        logical_order: The number of distinct logical gates among them, up to logical Paulis.
        generators: Each has a physical `circuit`, a signed `logical` tableau and a `permutation`.
        is_complete: False if a budget ran out. Both orders are then lower bounds.

    >>> import qembed_sim as qe
    >>> qe.automorphisms(qe.codes.steane())
    <Automorphisms: order 1008, logical order 6>
    """

    order: int
    logical_order: int
    generators: tuple[Automorphism, ...]
    is_complete: bool

    def __repr__(self) -> str:
        bound = "" if self.is_complete else "at least "
        orders = f"order {bound}{self.order}, logical order {bound}{self.logical_order}"
        return f"<Automorphisms: {orders}>"


def automorphisms(code: StabilizerCode, *, effort: int = 1) -> Automorphisms:
    """The group of qubit permutations with single-qubit Cliffords that keeps the code.

    It is that of the stabilizer group, whichever generators the code lists. If a budget runs out, a
    `QembedWarning` says that the orders are lower bounds; see docs/codes.md.

    Args:
        code: Any stabilizer code.
        effort: A factor on the budgets.

    Returns:
        The group's orders and generators.

    Raises:
        QembedError: If `code` is no stabilizer code or is too large, or `effort` is invalid.

    >>> import qembed_sim as qe
    >>> group = qe.automorphisms(qe.codes.five_qubit())
    >>> group.order, group.logical_order, len(group.generators[0].logical)
    (360, 6, 1)
    """
    effort = require_integer("effort", effort, minimum=1, maximum=1000)
    if require_code(code).n > MAX_QUBITS:
        raise QembedError(
            f"the code has {code.n:,} qubits, and the limit for automorphisms is {MAX_QUBITS:,}"
        )
    with working("finding automorphisms"):
        group = letter_group(code, effort)
        actions, is_counted = logical_order(group, code.basis, effort)
    generators = tuple(Automorphism(code, each) for each in group.generators)
    found = Automorphisms(group.order, actions, generators, group.is_complete and is_counted)
    if not found.is_complete:
        warn(
            f"the search for automorphisms ran out of budget, so the order {found.order} and the "
            f"logical order {found.logical_order} are lower bounds; raise effort"
        )
    return found


def letter_group(code: StabilizerCode, effort: float) -> LetterGroup:
    stabilizers, is_whole = spanning_stabilizers(code, effort)
    group = letter_symmetries(stabilizers, effort)
    return LetterGroup(group.generators, group.base, group.order, group.is_complete and is_whole)


def _differ_in_sign(first: PauliTable, second: PauliTable, code: StabilizerCode) -> Array:
    """For Paulis that differ by checks: whether each first is minus its second on code states."""
    factors = gf2.express(sparse.add(first.matrix, second.matrix), code.stabilizers.matrix)
    choices = sparse.hstack([sparse.identity(len(first)), factors])
    products = PauliTable.stack([second, code.stabilizers]).products(choices)
    return np.asarray(products.negative ^ first.negative)


@functools.cache
def _gate_table() -> tuple[Array, Array]:
    """The gate by the letters that it makes of X and of Z, and each gate's minus signs on those."""
    gates, negative = np.zeros((3, 3), np.int64), []
    for index, name in enumerate(_GATES):
        tableau = stim.Tableau.from_named_gate(name)
        x, z = tableau.x_output(0), tableau.z_output(0)
        gates[LETTERS.index(str(x)[1]) - 1, LETTERS.index(str(z)[1]) - 1] = index
        negative.append([x.sign == -1, z.sign == -1])
    return gates, np.array(negative)


def _swaps(permutation: tuple[int, ...]) -> list[int]:
    """Pairs of qubits. In each cycle, the first hands on what it holds to one after another."""
    targets, done = [], set()
    for first, qubit in enumerate(permutation):
        while first not in done and qubit != first:
            targets += [first, qubit]
            done.add(qubit)
            qubit = permutation[qubit]
    return targets


def _line(name: str, targets: list[int]) -> list[str]:
    return [f"{name} {' '.join(map(str, targets))}"] if targets else []

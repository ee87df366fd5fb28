"""`extractor`: a unit for each block, bridges between them, and flags where they are wanted."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.paulis import PauliLike, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._codes.blocks import block_code, qubit_blocks, restricted, searched_distance
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import require_logicals
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._embedding.extractor.search import design_unit
from qembed_sim._embedding.extractor.wiring import Wiring, require_size
from qembed_sim._extraction.fixed.flags import with_flags, within_degree
from qembed_sim._extraction.scheme import Scheme, SchemeChoice
from qembed_sim._protocol.steps import plain_kind
from qembed_sim._support.errors import QembedError, require_integer, warn
from qembed_sim._support.progress import working

_SMALL_N, _SMALL_K = 32, 4  # blocks up to this size get flags wherever they lose distance
_MOST_RESERVED = 3  # couplers of `max_degree` that are left to flags


class _Block(NamedTuple):
    qubits: Array
    code: StabilizerCode
    generators: PauliTable
    target: int


def extractor(
    code: StabilizerCode,
    logicals: PauliLike | Iterable[PauliLike] | None = None,
    *,
    max_degree: int | None = None,
    distance: int | None = None,
    flags: bool | None = None,
    effort: int = 1,
    seed: int = 0,
) -> Extractor:
    """Fixed hardware that measures any logical Pauli of a code; see docs/extractors.md.

    Args:
        code: Any stabilizer code. In `a + b`, each block gets a graph, and bridges join them.
        logicals: Physical Paulis, such as `code.logical("X0")`. It then measures only their
            products, with fewer qubits. They need not commute.
        max_degree: The most couplers on any qubit, check qubits and flags included.
        distance: The distance to keep. By default each block keeps its own.
        flags: Whether to add flag qubits against hook errors. By default small codes get them.
        effort: A factor on the length of every search.
        seed: The same arguments give the same extractor.

    Returns:
        The `Extractor`. A `QembedWarning` tells if its distance is proved only in part, or if
        `max_degree` leaves no room for some flags.

    Raises:
        QembedError: If there is nothing to measure, the code is too large, an option is invalid,
            or no extractor within `max_degree` was found.

    >>> import stim, qembed_sim as qe
    >>> code = qe.codes.five_qubit()
    >>> hardware = qe.extractor(code)
    >>> program = stim.Circuit("RY 0\\nMY 0")
    >>> experiment = qe.logical_program(code, program, rounds=3, extractor=hardware)
    >>> experiment.num_qubits == hardware.num_qubits
    True
    """
    code = require_code(code)
    effort = require_integer("effort", effort, minimum=1)
    seed = require_integer("seed", seed, minimum=0)
    if max_degree is not None:
        max_degree = require_integer("max_degree", max_degree, minimum=1)
    if distance is not None:
        distance = require_integer("distance", distance, minimum=1)
    if flags not in (None, True, False):
        raise QembedError(f"flags must be True, False or None, not {flags!r}")
    require_size(code)
    _require_room(code, max_degree)
    with working("building the extractor"):
        blocks = _blocks(code, logicals, distance)
        made = _bare(code, blocks, max_degree, effort, seed)
        if flags or (flags is None and _wants_flags(code, blocks)):
            made = _flagged(made, blocks, max_degree, effort, seed)
    for unit in dict.fromkeys(made._wiring.units):
        if unit.proved < unit.target:
            warn(
                f"the extractor's distance is proved only up to {unit.proved}; a search found no "
                f"cut that is too weak for {unit.target}, and more effort may prove that"
            )
    return made


def _require_room(code: StabilizerCode, max_degree: int | None) -> None:
    load = max(code.max_weight, code.max_degree)
    if max_degree is not None and max_degree < load:
        raise QembedError(
            f"max_degree is {max_degree}, but the code's own qubits have up to {load} couplers; "
            "raise it"
        )


def _blocks(
    code: StabilizerCode, logicals: PauliLike | Iterable[PauliLike] | None, distance: int | None
) -> list[_Block]:
    """Those with something to measure. The strongest come first, so that no product across two
    blocks passes through a weaker one."""
    wanted = code.basis
    if logicals is not None:
        listed = [logicals] if isinstance(logicals, PauliLike) else logicals
        require_logicals(code, wanted := PauliTable.parse(listed, code.n))
    labels, blocks = qubit_blocks(code), []
    for label in np.unique(labels[wanted.letters.indices]):
        qubits = np.flatnonzero(labels == label)
        own, factors = block_code(code, qubits), restricted(wanted, qubits)
        rows = gf2.independent_rows(factors.anticommutation(own.basis))
        if len(rows):
            known = None if labels.any() else code.family.distance
            target = min(distance or known or searched_distance(own), own.n)
            generators = PauliTable.positive(sparse.mod2(factors.matrix[rows]))
            blocks.append(_Block(qubits, own, generators, target))
    if not blocks:
        cause = "the code has k = 0" if code.k == 0 else "`logicals` holds no logical operator"
        raise QembedError(f"{cause}, so an extractor would have nothing to measure")
    return sorted(blocks, key=lambda block: -block.target)


def _bare(
    code: StabilizerCode, blocks: list[_Block], max_degree: int | None, effort: int, seed: int
) -> Extractor:
    bridges = [(index > 0) + (index < len(blocks) - 1) for index in range(len(blocks))]
    designs = [(block.code, block.generators) for block in blocks]
    units = [
        design_unit(
            block.code,
            block.generators,
            target=block.target,
            max_degree=max_degree,
            bridges=max(
                own for own, other in zip(bridges, designs, strict=True) if other == design
            ),
            effort=effort,
            seed=seed,
        )
        for block, design in zip(blocks, designs, strict=True)
    ]
    return Extractor(code, Wiring(code, tuple(block.qubits for block in blocks), tuple(units)))


def _wants_flags(code: StabilizerCode, blocks: list[_Block]) -> bool:
    if all(block.code.n <= _SMALL_N and block.code.k <= _SMALL_K for block in blocks):
        return True
    return Scheme(SchemeChoice(), [plain_kind(code)]).name == "flagged"


def _flagged(
    bare: Extractor, blocks: list[_Block], max_degree: int | None, effort: int, seed: int
) -> Extractor:
    """If the flags do not fit, a graph of lower degree may leave room for them."""
    made = with_flags(bare, effort=effort, seed=seed)
    if max_degree is None:
        return made
    for _ in range(_MOST_RESERVED):
        if made.max_degree <= max_degree:
            return made
        try:
            bare = _bare(bare.source, blocks, bare.max_degree - 1, effort, seed)
        except QembedError:
            break
        made = with_flags(bare, effort=effort, seed=seed)
    if made.max_degree > max_degree:
        warn(
            f"max_degree={max_degree} leaves no room for some flags, so hook errors may lower the "
            f"circuit distance; all of them take a degree of {made.max_degree}"
        )
    return within_degree(made, max_degree)

"""An experiment: a protocol that compiles to circuits, and what its records mean."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.compile import compile_circuit
from qembed_sim._circuits.gate_sets import choose_gates, require_overlap_applies
from qembed_sim._circuits.heralds import is_herald
from qembed_sim._circuits.noise import NoiseModel, rules_of
from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._extraction.schedule import Schedule
from qembed_sim._extraction.scheme import Scheme, SchemeChoice
from qembed_sim._programs.fault_complex import FaultComplex, build_fault_complex
from qembed_sim._programs.physical.merge import Merge
from qembed_sim._programs.physical.segments import Segment
from qembed_sim._programs.physical.signs import Frame
from qembed_sim._programs.physical.state import MergeRecords, Period, State
from qembed_sim._protocol.parities import Parities
from qembed_sim._protocol.recorder import Recorder
from qembed_sim._protocol.steps import Protocol, RoundKind
from qembed_sim._support.errors import QembedError
from qembed_sim._support.progress import progress

MAX_ROUNDS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """A memory, a logical measurement or a logical program, without gates or noise.

    Attributes:
        code: The data code.
        embedding: The gadget of a `logical_measurement`; otherwise None.
        rounds: The idle rounds of a memory, or the merged rounds of each measurement.
        num_measurements: The length of the measurement record, without heralds of erasure.
        num_observables: How many observables its circuits have; see docs/experiments.md.
        outcome_records: For each operator of a `logical_measurement`, the records whose XOR is
            its raw outcome: 0 for the eigenvalue +1, and 1 for -1.
        observable_kinds: What each observable watches.
        observable_results: For each observable, the columns of `logical_results` that it sums.
        num_qubits: The data, ancilla, check and flag qubits; no noiseless reference is counted.
        timeline: The periods in order, each with a `kind`, `start`, `rounds` and `operators`.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("five_qubit")
    >>> experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    >>> shot = experiment.to_circuit().compile_sampler().sample(1)[0]
    >>> outcome = shot[list(experiment.outcome_records[0])].sum() % 2
    >>> len(experiment.correction(shot)), experiment.num_rounds, experiment.num_merges
    (5, 5, 1)
    """

    code: StabilizerCode
    embedding: Gadget | None
    rounds: int
    num_measurements: int
    num_observables: int
    outcome_records: tuple[tuple[int, ...], ...]
    observable_kinds: tuple[str, ...]
    observable_results: tuple[tuple[int, ...], ...]
    num_qubits: int
    timeline: tuple[Period, ...]
    _protocol: Protocol
    _scheme: Scheme
    _merges: tuple[MergeRecords, ...]
    _signals: Parities
    _frame: Frame | None  # None if the signals are the logical results themselves

    @staticmethod
    def of(
        state: State,
        scheme: Scheme,
        *,
        rounds: int,
        kinds: Sequence[str],
        observable_results: Iterable[Sequence[int]],
        signals: Parities,
        frame: Frame | None = None,
        gadget: Gadget | None = None,
    ) -> "Experiment":
        """For the presets, which have written their segments."""
        recorder = state.recorder
        flags = max(map(len, scheme.flag_owners().values()), default=0)
        outcomes = sparse.supports(signals.records) if gadget else []
        return Experiment(
            state.plain.code,
            gadget,
            rounds,
            recorder.num_records,
            len(kinds),
            tuple(map(tuple, outcomes)),
            tuple(kinds),
            tuple(map(tuple, observable_results)),
            recorder.first_reference + len(recorder.check_positions) + flags,
            tuple(state.timeline),
            recorder.finish(),
            scheme,
            tuple(state.merges),
            signals,
            frame,
        )

    @property
    def num_outcomes(self) -> int:
        """The number of operators that a `logical_measurement` measures."""
        return len(self.outcome_records)

    @property
    def num_rounds(self) -> int:
        """All noisy rounds, plain and merged."""
        return sum(period.rounds for period in self.timeline)

    @property
    def num_merges(self) -> int:
        """The number of merges, those that prepare or read logicals included."""
        return len(self._merges)

    @property
    def extraction(self) -> str:
        """The extraction scheme: "bare" or "flagged"."""
        return self._scheme.choice.name

    @property
    def failure_kinds(self) -> dict[str, tuple[tuple[int, ...], ...]]:
        """The failures that sweeps count apart. Each happens if one of its parities is wrong."""
        outcomes, agreements, others = (
            [index for index, own in enumerate(self.observable_kinds) if own == kind]
            for kind in ("outcome", "agreement", "other")
        )
        alone = tuple((index,) for index in others)
        kinds = {
            "outcome": tuple((index,) for index in outcomes),
            "other": alone,
            "data": (*zip(outcomes, agreements, strict=True), *alone),
        }
        return {kind: parities for kind, parities in kinds.items() if parities}

    def to_circuit(
        self,
        noise: NoiseModel | None = None,
        *,
        gates: str | None = None,
        schedule: Schedule | Sequence[Schedule] | None = None,
        overlap: bool = False,
        labels: bool = False,
    ) -> stim.Circuit:
        """The Stim circuit.

        Args:
            noise: None gives the gates without noise.
            gates: "controlled" (CX, CY and CZ), "cz", "cx" or "mpp". The default suits the noise.
            schedule: Your own gate order for the data code, a merged code, or a list of those.
            overlap: Reset and measure check qubits beside the gates of other checks.
            labels: Give each detector its check, kind and type, as a tag and as coordinates.

        Returns:
            A circuit whose measurement record has the same layout whatever the options, but for
            the heralds that erasure noise puts in between.

        Raises:
            QembedError: If the options do not go together, or a schedule fits no round.
        """
        gates = choose_gates(noise, gates, needs_gates=not self._scheme.is_bare)
        if overlap:
            require_overlap_applies(noise, gates)
        if gates == "mpp" and schedule is not None:
            raise QembedError(
                "gates='mpp' measures each check at once, so a schedule has no effect; drop it, or "
                "pass gates='controlled'"
            )
        plans = {} if gates == "mpp" else self._scheme.plans(schedule)
        rules = rules_of(noise)
        if rules.once and self._frame is not None:
            self._require_one_strike_suffices()
        return compile_circuit(
            self._protocol, plans, rules, gates=gates, overlap=overlap, labels=labels
        )

    def schedules(self, *, effort: int | None = None, seed: int | None = None) -> list[Schedule]:
        """The gate order of the plain rounds, and then of each gadget's merged rounds.

        The defaults give what `to_circuit` uses. Raise `effort` for a longer search, or pass 0 for
        the greedy order, and hand the result to `to_circuit(schedule=...)`.

        Returns:
            A `Schedule` for each kind of round.

        Raises:
            QembedError: If `effort` or `seed` is not an integer of at least 0, or with flagged
                extraction, whose order includes the flags' gates.
        """
        return list(self._scheme.schedules({}, effort, seed).values())

    def fault_complex(self, *, sector: str | None = None) -> FaultComplex:
        """The paper's spacetime complex over `rounds` rounds, of which the last is perfect.

        `sector="X"` or `"Z"` gives the CSS appendix's complex for errors of that type alone.

        Returns:
            F = D (x) R for a memory, and F = G (x) R for a measurement.

        Raises:
            QembedError: If logicals are prepared or read by surgery, as in a program; if `sector`
                is unknown, or is given for checks or operators that are not CSS; or if the complex
                would be too large.
        """
        self._require_no_frame("a fault complex", "use to_circuit with phenomenological noise")
        return build_fault_complex(self.embedding or self.code, self.rounds, sector)

    def logical_results(
        self, measurements: npt.ArrayLike, *, circuit: stim.Circuit | None = None
    ) -> Array:
        """The logical measurement record, with signs and byproducts, and without decoding.

        It is a program's own record, a measurement's outcomes, or a memory's final readouts.

        Args:
            measurements: Shots by physical records, as `circuit.compile_sampler()` gives them.
            circuit: The circuit that was sampled. It is needed only if it has heralds.

        Returns:
            A bool array of shots by results.

        Raises:
            QembedError: If the array has another shape, or holds more than bits.
        """
        signals = self._signals.evaluated(self._own_records(measurements, circuit, axes=2))
        return np.ascontiguousarray((self._frame.evaluate(signals) if self._frame else signals).T)

    @property
    def frame(self) -> dict[int, stim.PauliString]:
        """The byproduct: for each record listed, a Pauli to apply to the data if it reads 1.

        Raises:
            QembedError: If logicals are prepared or read by surgery, as in a program.
        """
        edges, paulis = self._byproducts
        return {
            start + int(edge): pauli
            for start in self._readout_starts
            for edge, pauli in zip(edges, paulis, strict=True)
        }

    def correction(
        self, measurements: npt.ArrayLike, *, circuit: stim.Circuit | None = None
    ) -> stim.PauliString:
        """The product of `frame` over one shot's measurement record, up to a phase.

        It undoes the byproduct of the merge, which leaves the data in the code space with the
        measured eigenvalue. It corrects no faults: that is the decoder's part. `circuit` is needed
        only if it has heralds.

        Returns:
            A Pauli on the data qubits, with the sign +. For a memory it is the identity.

        Raises:
            QembedError: If this is not one shot's record, or logicals are prepared or read by
                surgery, as in a program.
        """
        edges, paulis = self._byproducts
        bits = self._own_records(measurements, circuit, axes=1)
        readouts = bits[np.add.outer(np.array(self._readout_starts, np.int64), edges)]
        chosen = sparse.mod2(readouts.astype(np.int64).sum(axis=0, keepdims=True))
        return PauliTable.positive(sparse.multiply(chosen, paulis.matrix))[0]

    def _require_one_strike_suffices(self) -> None:
        """A strike before two measurements flips both, and would leave their parity at rate 0."""
        if self._protocol.num_qubits > len(self._protocol.positions):  # it has references
            return
        kinds = [period.kind for period in self.timeline if period.kind != "idle"]
        if "read" not in kinds and (kinds.count("measure") != 1 or kinds[-1] != "measure"):
            raise QembedError(
                "code-capacity noise strikes once, so with noisy boundaries it suits only a "
                "program that prepares and then measures in one merge; use phenomenological "
                "noise, or boundaries='ideal'"
            )

    def _own_records(self, given: npt.ArrayLike, circuit: stim.Circuit | None, axes: int) -> Array:
        bits = np.asarray(given)
        if circuit is not None and bits.shape[-1:] == (circuit.num_measurements,):
            bits = bits[..., ~is_herald(circuit)]
        if bits.ndim != axes or bits.shape[-1] != self.num_measurements:
            what = "one row of " * (axes == 1)
            raise QembedError(
                f"expected {'one shot' if axes == 1 else 'rows'} of {self.num_measurements} "
                f"measurement bits, not an array of shape {np.shape(given)}; pass {what}"
                "circuit.compile_sampler().sample(...), and with erasure noise circuit= too"
            )
        if bits.dtype != bool and not np.isin(bits, (0, 1)).all():
            raise QembedError("measurements must be 0 or 1; sample them without bit_packed")
        return bits

    def _require_no_frame(self, what: str, remedy: str) -> None:
        if self._frame is not None:
            raise QembedError(
                f"{what} is defined for one merge or none, and not for {self!r}; {remedy}"
            )

    @property
    def _merged_start(self) -> int:
        return self._merges[0].start

    @property
    def _readout_starts(self) -> range:
        return self._merges[0].readout_starts if self._merges else range(0)

    @cached_property
    def _byproducts(self) -> tuple[Array, PauliTable]:
        self._require_no_frame("the byproduct", "logical_results accounts for all of them")
        if self.embedding is None:
            return np.zeros(0, np.int64), self.code.stabilizers[:0]
        return self.embedding.cone.byproducts()

    def __repr__(self) -> str:
        if self._frame is not None:
            return (
                f"<Experiment: {self.num_merges} merges on {self.code}, {self.num_rounds} rounds>"
            )
        what = f"measurement by {self.embedding}" if self.embedding else f"memory of {self.code}"
        return f"<Experiment: {what}, {self.rounds} rounds>"


def write_segments(
    plain: RoundKind, segments: Sequence[Segment], choice: SchemeChoice, *, references: int = 0
) -> tuple[State, Scheme]:
    """Choose the extraction scheme's flags for all kinds of round, and then write each segment."""
    merged = [each.merged.extraction for each in segments if isinstance(each, Merge)]
    scheme = Scheme(choice, list(dict.fromkeys([plain, *merged])))
    recorder = Recorder([each.code for each in scheme.needed], references, scheme.flag_owners())
    state = State(recorder, plain)
    with progress("writing rounds", len(segments)) as advance:
        for segment in segments:
            segment.write(state)
            advance(1)
    return state, scheme

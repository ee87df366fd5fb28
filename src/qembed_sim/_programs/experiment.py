"""An experiment: segments that compile to circuits, and what its records mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import numpy.typing as npt
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.paulis import LETTERS, PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._circuits.compile import Style, compile_circuit
from qembed_sim._circuits.gate_sets import choose_gates, choose_overlap
from qembed_sim._circuits.heralds import is_herald
from qembed_sim._circuits.noise import NoiseModel, rules_of
from qembed_sim._circuits.noise_rules import NoiseRules
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._codes.subsystem_code import whole_code
from qembed_sim._embedding.embedding import Gadget
from qembed_sim._extraction.schedule import Schedule
from qembed_sim._extraction.scheme import Gates, Scheme, SchemeChoice
from qembed_sim._programs.fault_complex import FaultComplex, build_fault_complex
from qembed_sim._programs.lost_distance import LostDistance, lost_distance
from qembed_sim._programs.physical.script import Period, Script
from qembed_sim._programs.physical.signs import SignTracker
from qembed_sim._programs.physical.transcript import Transcript
from qembed_sim._protocol.layout import Layout
from qembed_sim._protocol.parities import Parities
from qembed_sim._support.errors import QembedError, warn

MAX_ROUNDS = 1_000_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Experiment:
    """A memory, a logical measurement or a logical program, without gates or noise.

    Attributes:
        embedding: The gadget of a `logical_measurement`; otherwise None.
        rounds: The idle rounds of a memory, or the merged rounds of each measurement.
        observable_kinds: What each observable watches.
        observable_results: For each observable, the columns of `logical_results` that it sums.

    >>> import qembed_sim as qe
    >>> code = qe.load_code("five_qubit")
    >>> experiment = qe.logical_measurement(qe.surgery(code, code.logical("Y0")), rounds=3)
    >>> shot = experiment.to_circuit().compile_sampler().sample(1)[0]
    >>> outcome = shot[list(experiment.outcome_records[0])].sum() % 2
    >>> len(experiment.correction(shot)), experiment.num_rounds, experiment.num_merges
    (5, 5, 1)
    """

    embedding: Gadget | None = None
    rounds: int
    observable_kinds: tuple[str, ...]
    observable_results: tuple[tuple[int, ...], ...]
    _script: Script
    _tracker: SignTracker
    _choice: SchemeChoice
    _is_program: bool = False  # whether logicals are prepared or read by surgery
    _basis: str | None = None  # of transversal boundaries, which see one kind of error
    _has_t_gates: bool = False

    @property
    def code(self) -> StabilizerCode:
        """The data code."""
        return whole_code(self._script.plain.code)

    @property
    def timeline(self) -> tuple[Period, ...]:
        """The periods in order, each with a `kind`, `start`, `rounds` and `operators`."""
        return self._script.timeline

    @property
    def num_qubits(self) -> int:
        """The data, ancilla, check and flag qubits; no noiseless reference is counted."""
        return self._layout.num_qubits

    @property
    def num_measurements(self) -> int:
        """The length of the measurement record, without heralds of erasure."""
        return self._transcript.recorder.num_records

    @property
    def num_observables(self) -> int:
        """How many observables its circuits have; see docs/experiments.md."""
        return len(self.observable_kinds)

    @cached_property
    def outcome_records(self) -> tuple[tuple[int, ...], ...]:
        """For each operator of a `logical_measurement`, the records whose XOR is its raw outcome.

        That is 0 for the eigenvalue +1, and 1 for -1.
        """
        if self.embedding is None:
            return ()
        return tuple(map(tuple, sparse.supports(self._transcript.merges[0].outcomes.records)))

    @property
    def num_outcomes(self) -> int:
        """The number of operators that a `logical_measurement` measures."""
        return self.observable_kinds.count("outcome")

    @property
    def num_rounds(self) -> int:
        """All noisy rounds, plain and merged."""
        return sum(period.rounds for period in self.timeline)

    @property
    def num_merges(self) -> int:
        """The number of merges, those that prepare or read logicals included."""
        return len(self._script.merges)

    @property
    def extraction(self) -> str:
        """The scheme that runs, "bare" or "flagged": the one asked for, or the choice of "auto"."""
        return self._scheme.name

    @property
    def failure_kinds(self) -> dict[str, tuple[tuple[int, ...], ...]]:
        """The failures that sweeps count apart. Each happens if one of its parities is wrong."""
        outcomes = self._observables_of("outcome")
        agreements = self._observables_of("agreement")
        alone = tuple((index,) for index in self._observables_of("other"))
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
        overlap: bool | None = None,
        labels: bool = False,
    ) -> stim.Circuit:
        """The Stim circuit.

        Args:
            noise: None gives the gates without noise.
            gates: "controlled" (CX, CY and CZ), "cz", "cx" or "mpp". The default suits the noise.
            schedule: Your own gate order for the data code, a merged code, or a list of those. The
                circuit then has no flags.
            overlap: Reset and measure check qubits beside the gates of other checks. By default
                only `NoiseModel.bravyi` does.
            labels: Give each detector its check, kind and type, as a tag and as coordinates.

        Returns:
            A circuit whose measurement record has the same layout whatever the options, but for
            the heralds that erasure noise puts in between. With "mpp" or a schedule, the flags'
            records are 0. With noise, a `QembedWarning` tells of distance that is known to be lost.

        Raises:
            QembedError: If the options do not go together, a schedule fits no round, or a round is
                too large to search for flags.
        """
        circuit, find_loss = self._compile(noise, gates, schedule, overlap, labels)
        if loss := find_loss():
            warn(str(loss))
        return circuit

    def schedules(self, *, effort: int | None = None, seed: int | None = None) -> list[Schedule]:
        """The bare gate order of the plain rounds, and then of each gadget's merged rounds.

        The defaults give what a bare circuit uses. Raise `effort` for a longer search, or pass 0
        for the greedy order, and hand the result to `to_circuit(schedule=...)`.

        Returns:
            A `Schedule` for each kind of round.

        Raises:
            QembedError: If `effort` or `seed` is not an integer of at least 0, or with
                `extraction="flagged"`, whose order includes the flags' gates.
        """
        chosen, shortfalls, _ = self._scheme.schedules({}, effort, seed)
        warn(*shortfalls)
        return list(chosen.values())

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
        return self._fault_complex(sector, to_write=False)

    def _fault_complex(self, sector: str | None, *, to_write: bool) -> FaultComplex:
        self._refuse_for_programs("a fault complex", "use to_circuit with phenomenological noise")
        require_code(self.code)
        return build_fault_complex(
            self.embedding or self.code, self.rounds, sector, to_write=to_write
        )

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
        records = self._own_records(measurements, circuit, axes=2)
        return np.ascontiguousarray(self._tracker.evaluate(self._signals.evaluated(records)).T)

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

    def _compile(
        self,
        noise: NoiseModel | None,
        gates: str | None = None,
        schedule: Schedule | Sequence[Schedule] | None = None,
        overlap: bool | None = None,
        labels: bool = False,
    ) -> tuple[stim.Circuit, Callable[[], LostDistance | None]]:
        """The circuit, and a call that tells what it is known to lose."""
        gates = choose_gates(noise, gates)
        overlap = choose_overlap(noise, gates, overlap)
        if gates == "mpp" and schedule is not None:
            raise QembedError(
                "gates='mpp' measures each check at once, so a schedule has no effect; drop it, or "
                "pass gates='controlled'"
            )
        rules = rules_of(noise)
        if rules.once and self._is_program:
            self._require_one_strike_suffices()
        if self._has_t_gates and rules != NoiseRules():
            _about_noisy_t_gates(rules)
        own = Gates({}, [], None)
        if gates != "mpp":
            own = self._scheme.gates(schedule, overlap=overlap)
            warn(*own.shortfalls)
        style = Style(gates, rules, overlap, labels, runs_flags=gates != "mpp" and schedule is None)
        circuit = compile_circuit(self._transcript.recorder.steps, self._layout, own.by_kind, style)
        return circuit, partial(self._loss, own, rules)

    def _loss(self, gates: Gates, rules: NoiseRules) -> LostDistance | None:
        losses = [loss for _, loss in self._scheme.losses(gates)] if rules.two_qubit else []
        sees_all = not self._is_program and self.num_rounds > 1
        if self._basis is not None:  # errors of the basis's own letter go unseen
            losses = [each for each in losses if each.sector != (LETTERS.index(self._basis),)]
            sees_all &= self.code.is_css
        return lost_distance(self._script, min(losses, default=None), rules, sees_all=sees_all)

    def _observables_of(self, kind: str) -> list[int]:
        return [index for index, own in enumerate(self.observable_kinds) if own == kind]

    def _require_one_strike_suffices(self) -> None:
        """A strike before two measurements flips both, and would leave their parity at rate 0."""
        if self._script.references:
            return
        kinds = [period.kind for period in self.timeline if period.kind != "idle"]
        measuring = [kind for kind in kinds if kind in ("measure", "read_block")]
        measures_once = len(measuring) == 1 and kinds[-1:] == measuring
        if "read" not in kinds and not measures_once:
            raise QembedError(
                "code-capacity noise strikes once, so with noisy boundaries it suits only a "
                "program that prepares and then measures once; use phenomenological noise, or "
                "boundaries='ideal'"
            )

    def _own_records(self, given: npt.ArrayLike, circuit: stim.Circuit | None, axes: int) -> Array:
        bits = np.asarray(given)
        if circuit is not None and bits.shape[-1:] == (circuit.num_measurements,):
            bits = bits[..., ~is_herald(circuit)]
        if bits.ndim != axes or bits.shape[-1] != self.num_measurements:
            expected, part = ("one shot", "one row of ") if axes == 1 else ("rows", "")
            raise QembedError(
                f"expected {expected} of {self.num_measurements} measurement bits, not an array of "
                f"shape {np.shape(given)}; pass {part}circuit.compile_sampler().sample(...), and "
                "with erasure noise circuit= too"
            )
        if bits.dtype != bool and not np.isin(bits, (0, 1)).all():
            raise QembedError("measurements must be 0 or 1; sample them without bit_packed")
        return bits

    def _refuse_for_programs(self, what: str, remedy: str) -> None:
        if self._is_program:
            raise QembedError(
                f"{what} is defined for one merge or none, and not for {self!r}; {remedy}"
            )

    @cached_property
    def _scheme(self) -> Scheme:
        return self._script.scheme(self._choice)

    # Flags add qubits and records, so the first use of the next two has the scheme choose them.
    @cached_property
    def _layout(self) -> Layout:
        return self._script.lay_out(self._scheme.flag_owners())

    @cached_property
    def _transcript(self) -> Transcript:
        return self._script.write(self._scheme.flag_owners(), self._layout)

    @cached_property
    def _signals(self) -> Parities:
        return Parities.empty(0).followed_by(*self._transcript.signals)

    @property
    def _merged_start(self) -> int:
        return self._transcript.merges[0].start

    @property
    def _readout_starts(self) -> range:
        merges = self._transcript.merges
        return merges[0].readout_starts if merges else range(0)

    @cached_property
    def _byproducts(self) -> tuple[Array, PauliTable]:
        self._refuse_for_programs("the byproduct", "logical_results accounts for all of them")
        if self.embedding is None:
            return np.zeros(0, np.int64), self.code.stabilizers[:0]
        return self.embedding.cone.byproducts()

    def __repr__(self) -> str:
        if self._is_program:
            return (
                f"<Experiment: {self.num_merges} merges on {self.code}, {self.num_rounds} rounds>"
            )
        what = f"measurement by {self.embedding}" if self.embedding else f"memory of {self.code}"
        return f"<Experiment: {what}, {self.rounds} rounds>"


def _about_noisy_t_gates(rules: NoiseRules) -> None:
    if rules.erasure or rules.once:
        raise QembedError(
            "a circuit with T gates takes neither erasure nor code-capacity noise; use other noise"
        )
    warn(
        "each T gate of this circuit is directed by records that no decoder has corrected, so with "
        "noise it fails far more often than a machine would; for that rate use estimate_resources"
    )

"""The two-stage recovery in the proof of the Fast Surgery theorem."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from qembed_sim._algebra.sparse import Array, Matrix, identity
from qembed_sim._codes.stabilizer_code import require_code
from qembed_sim._decoders.registry import sinter_decoders
from qembed_sim._faults.model import FaultModel
from qembed_sim._programs.experiment import Experiment
from qembed_sim._support.errors import QembedError


@dataclass(frozen=True, eq=False)
class Recovery:
    """What `two_stage_recovery` returns. Each array has one row of bits per shot.

    Attributes:
        outcomes: The corrected outcome of each operator: 0 for +1, and 1 for -1.
        corrections: The [X|Z] Pauli to apply to the data, in place of `Experiment.correction`.
        syndromes: The data code's syndrome of the error that is left after it.

    >>> import qembed_sim as qe
    >>> gadget = qe.fast_surgery(qe.load_code("five_qubit"), method="bell")
    >>> experiment = qe.logical_measurement(gadget, rounds=1)
    >>> records = experiment.to_circuit().compile_sampler().sample(4)
    >>> recovery = qe.two_stage_recovery(experiment, records)
    >>> recovery.corrections.shape, bool(recovery.syndromes.any())
    ((4, 20), False)
    """

    outcomes: Array
    corrections: Array
    syndromes: Array


def two_stage_recovery(experiment: Experiment, measurements: npt.ArrayLike) -> Recovery:
    """Recover from one merged round alone, as the paper's Fast Surgery theorem does.

    The first stage decodes the meta-checks to correct the outcomes. The second decodes the faces
    to clean the ancilla readouts, and undoes the byproduct. Decoding the whole circuit at once, as
    a sweep does, uses more information and fails less often. As in the paper, a Y error
    counts as two faults, so at distance 3 a single Y can change the outcome.

    Args:
        experiment: A logical measurement with `rounds=1`.
        measurements: Its measurement records, one row per shot.

    Returns:
        The corrected outcomes, the corrections to the data, and the syndromes that are left.

    Raises:
        QembedError: For any other experiment, or records of another shape.

    >>> import qembed_sim as qe
    >>> gadget = qe.fast_surgery(qe.load_code("unrotated_surface:d=3"), method="fold")
    >>> experiment = qe.logical_measurement(gadget, rounds=1)
    >>> circuit = experiment.to_circuit(qe.NoiseModel.phenomenological(0.001))
    >>> qe.two_stage_recovery(experiment, circuit.compile_sampler().sample(10)).outcomes.shape
    (10, 1)
    """
    if not isinstance(experiment, Experiment) or not experiment.embedding or experiment.rounds != 1:
        raise QembedError(
            f"the two-stage recovery is for one merged round, not for {experiment!r}; pass "
            "logical_measurement(gadget, rounds=1)"
        )
    shots = np.asarray(measurements)
    if shots.ndim != 2 or shots.shape[1] != experiment.num_measurements:
        raise QembedError(
            f"expected rows of {experiment.num_measurements} measurement bits, not an array of "
            f"shape {shots.shape}; pass circuit.compile_sampler().sample(shots)"
        )
    require_code(experiment.code)
    cone = experiment.embedding.cone
    ancilla, bits = cone.ancilla, shots.astype(bool)
    merged = bits[:, experiment._merged_start :]
    vertices = merged[:, cone.vertex_rows]
    readouts = bits[:, experiment._readout_starts.start :][:, : ancilla.num_qubits]
    # The ideal boundary, after its 2k logicals, leaves the checks at random values that mean +1.
    initial = bits[:, 2 * experiment.code.k :][:, cone.data_rows]

    meta = _parities(ancilla.meta_checks, vertices)
    meta ^= _parities(cone.meta_gluing, initial)
    flips = _decode(ancilla.meta_checks, cone.outcomes, meta)
    faces = cone.all_faces()
    misread = _decode(faces, identity(ancilla.num_qubits), _parities(faces, readouts))
    edges, byproducts = cone.byproducts()
    return Recovery(
        _parities(cone.outcomes, vertices) ^ flips,
        _parities(byproducts.matrix.T, (readouts ^ misread)[:, edges]),
        merged[:, cone.data_rows] ^ initial ^ _parities(cone.deformation, misread),
    )


def _parities(matrix: Matrix, shots: Array) -> Array:
    return np.asarray((matrix @ shots.T.astype(np.uint8)).T % 2, bool)


def _decode(checks: Matrix, wanted: Matrix, syndromes: Array) -> Array:
    """The `wanted` parities of a light set of flips that has each syndrome."""
    model = FaultModel.unweighted(checks, wanted).to_dem()
    decoder = sinter_decoders()["auto"].compile_decoder_for_dem(dem=model)
    packed = decoder.decode_shots_bit_packed(
        bit_packed_detection_event_data=np.packbits(syndromes, 1, "little")
    )
    return np.unpackbits(packed, 1, wanted.shape[0], "little").astype(bool)

"""Reading off a circuit which faults of its model join a check's detectors from round to round."""

import numpy as np
import stim

from qembed_sim._algebra import sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._faults.model import FaultModel
from qembed_sim._stim.size import unrolled

_MAX_OPERATIONS = 10_000_000  # unrolling more takes seconds


def wrong_results(circuit: stim.Circuit, model: FaultModel) -> Array | None:
    """Marks the faults that light just the two detectors that share a result. It is only a guess.

    The result must be the earliest of one of them, which a final readout of data qubits is not.
    """
    if unrolled(circuit).operations > _MAX_OPERATIONS:
        return None
    records, measured = [], 0
    for instruction in circuit.flattened():
        measured += instruction.num_measurements
        if instruction.name == "DETECTOR":
            records.append([measured + target.value for target in instruction.targets_copy()])
    readers = sparse.from_supports(records, measured).T.tocsr()
    earliest = readers[[min(row) for row in records if row]]
    pairs = earliest[sparse.row_weights(earliest) == 2]
    keys = np.random.default_rng(0).integers(2**64, size=len(records), dtype=np.uint64)
    return np.isin(model.checks.T @ keys, pairs @ keys)

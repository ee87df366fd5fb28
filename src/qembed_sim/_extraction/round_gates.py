"""What an extraction scheme gives the compiler: the two-qubit gates of one kind of round."""

from dataclasses import dataclass, replace

import numpy as np

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._algebra.sparse import Array
from qembed_sim._extraction.schedule import Schedule, gates_of


@dataclass(frozen=True, eq=False)
class RoundGates:
    """Gate g is the Pauli `letters[g]` on `targets[g]`, controlled by a check's qubit.

    A check qubit starts in |+>, and its readout in X gives its check. A flag starts in |0>, and its
    readout in Z is a detector.
    """

    checks: PauliTable
    flag_owners: Array  # the check that each flag watches
    controls: Array  # checks
    targets: Array  # a qubit of the code, or `checks.n + f` for flag f
    letters: Array
    times: Array  # each gate's layer; none is empty

    @property
    def depth(self) -> int:
        return int(self.times.max(initial=-1)) + 1

    def backwards(self) -> "RoundGates":
        """The layers in reverse, which measure the same checks and have the same hooks."""
        return replace(self, times=self.depth - 1 - self.times)


def bare_gates(schedule: Schedule) -> RoundGates:
    checks = schedule.code.stabilizers
    return RoundGates(checks, np.zeros(0, np.int64), *gates_of(checks), schedule._times)

"""Where T states come from."""

import math
import numbers
from dataclasses import dataclass
from typing import NamedTuple

from qembed_sim._circuits.noise import NoiseModel, strongest_rate
from qembed_sim._codes.families.topological import rotated_surface
from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._support.binomial import clopper_pearson
from qembed_sim._support.errors import QembedError, require_integer


class _Counts(NamedTuple):
    shots: int
    kept: int
    errors: int


class _Cultivation(NamedTuple):
    qubits: int
    rounds: int  # of one attempt
    counts: dict[float, _Counts]  # by p, in rising order


# Gidney, Shutty and Jones (arXiv:2409.17595), from assets/stats.csv of
# Strilanc/magic-state-cultivation at 871e68f. A shot is kept if its gap is at least 60 at
# distance 3, and 100 at distance 5.
_CULTIVATION = {
    3: _Cultivation(
        qubits=454,
        rounds=13,
        counts={
            0.0005: _Counts(10**9, 610_757_984, 177),
            0.001: _Counts(10**9, 314_363_775, 585),
            0.002: _Counts(10**9, 32_114_403, 400),
        },
    ),
    5: _Cultivation(qubits=463, rounds=20, counts={0.001: _Counts(10**12, 13_694_425_252, 26)}),
}
_GROWN_DISTANCE = 15
_T_OVER_S = 2.5  # those counts have S for T; this is their ratio at distance 3, before growth
_UNCERTAIN_RATIO = (
    "the counts of cultivation at distance 5 have S for T, and the real gate is reported to fail "
    "far more often than is allowed for (arXiv:2512.23037); use MagicSource.stated with an error "
    "that you trust"
)


class Supply(NamedTuple):
    """What one state costs beyond its injection."""

    error: float = 0
    low: float = 0
    high: float = 0
    rounds: float = 0  # on average
    spare_qubits: int = 0  # beyond the block's data and check qubits
    reason: str | None = None  # why the error is not to be trusted


@dataclass(frozen=True, repr=False)
class MagicSource:
    """Where T states come from. Build one with a method below; see docs/algorithms.md.

    Attributes:
        name: "bare", "stated" or "cultivation".
        code: The block that holds each state, or None for a bare qubit.

    >>> import qembed_sim as qe
    >>> qe.MagicSource.cultivation(3).code.n
    225
    """

    name: str
    code: StabilizerCode | None = None
    _error: float = 0
    _rounds: int = 0
    _distance: int = 0

    @staticmethod
    def bare() -> "MagicSource":
        """A physical T gate on one check qubit. It takes no further qubit, and fails in order p.

        Returns:
            The source.

        >>> MagicSource.bare()
        MagicSource.bare()
        """
        return MagicSource("bare")

    @staticmethod
    def stated(code: StabilizerCode, error: float, rounds: int) -> "MagicSource":
        """A block that is given each state by means that are not simulated.

        Args:
            code: The block. Its logical qubit 0 holds the state.
            error: The chance that a state is wrong.
            rounds: How long the data waits for each.

        Returns:
            The source.

        Raises:
            QembedError: If the code has no logical qubit, or a number is out of range.

        >>> import qembed_sim as qe
        >>> qe.MagicSource.stated(qe.codes.steane(), error=1e-5, rounds=10).name
        'stated'
        """
        if not require_code(code).k:
            raise QembedError("the block has k = 0, so it cannot hold a magic state")
        if isinstance(error, bool) or not (isinstance(error, numbers.Real) and 0 <= error <= 1):
            raise QembedError(f"error must be a number from 0 to 1, not {error!r}")
        rounds = require_integer("rounds", rounds, minimum=0, maximum=10**9)
        return MagicSource("stated", code, float(error), rounds)

    @staticmethod
    def cultivation(distance: int = 3) -> "MagicSource":
        """Magic state cultivation with its published counts, in a surface patch of distance 15.

        Args:
            distance: The fault distance of the cultivation, 3 or 5.

        Returns:
            The source.

        Raises:
            QembedError: For any other distance.

        >>> MagicSource.cultivation(5)
        MagicSource.cultivation(5)
        """
        distance = require_integer("distance", distance, minimum=1)
        if distance not in _CULTIVATION:
            raise QembedError(f"cultivation is published for distances 3 and 5, not {distance}")
        return MagicSource("cultivation", rotated_surface(_GROWN_DISTANCE), _distance=distance)

    def _supply(self, noise: NoiseModel) -> Supply:
        if self.name != "cultivation":
            return Supply(self._error, self._error, self._error, self._rounds)
        assert self.code is not None
        published, strongest = _CULTIVATION[self._distance], strongest_rate(noise)
        fitting = (c for p, c in published.counts.items() if strongest <= p * (1 + 1e-9))
        if (counts := next(fitting, None)) is None:
            what = "other noise" if math.isinf(strongest) else f"a rate of {strongest:g}"
            raise QembedError(
                f"cultivation at distance {self._distance} has counts for depolarizing circuit "
                f"noise of at most {max(published.counts):g}, and {noise!r} has {what}; use "
                "MagicSource.stated"
            )
        rates = counts.errors / counts.kept, *clopper_pearson(counts.errors, counts.kept)
        error, low, high = (_T_OVER_S * rate for rate in rates)
        return Supply(
            error,
            low,
            high,
            rounds=published.rounds * counts.shots / counts.kept,
            spare_qubits=published.qubits - self.code.n - len(self.code.stabilizers),
            reason=_UNCERTAIN_RATIO if self._distance == 5 else None,
        )

    def __repr__(self) -> str:
        if self.name == "stated":
            return f"MagicSource.stated({self.code!r}, {self._error!r}, {self._rounds})"
        return f"MagicSource.{self.name}({self._distance or ''})"

"""The settings of the Relay-BP decoder."""

import dataclasses
import numbers
from typing import Any

import stim

from qembed_sim._decoders.base import OPTIONAL, Decoder, Predict
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.windows import Windows
from qembed_sim._errors import QembedError
from qembed_sim._faults.model import FaultModel


@dataclasses.dataclass(frozen=True, kw_only=True)
class RelayDecoder(Decoder):
    """Relay-BP followed by ordered-statistics decoding: a sinter decoder for any error model.

    Independent chains of belief propagation each look for a set of faults that explains a shot.
    The defaults are the preset `relay`.

    Args:
        solutions: A shot is done once this many more chains have found its likeliest prediction
            than have found any other.
        chains: The most chains spent on a shot before OSD is tried.
        legs: The most legs in a chain. Each starts from the beliefs of the one before.
        iterations: The most iterations in a leg.
        memory: The range from which each leg after the first draws its memory strengths.
        seed: Fixes those draws, and with them the answer to every syndrome.
        heralds: Find the heralds of erasure in the model, and make the faults that they erase free.
        window: Decode this many rounds at a time, and commit the older half of them. The default
            decodes all rounds together.

    Raises:
        QembedError: If a setting is out of range.

    >>> import stim, qembed_sim as qe
    >>> dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\\nerror(0.1) D0 D1\\nerror(0.1) D1")
    >>> decoder = qe.RelayDecoder(solutions=3, chains=48).compile_decoder_for_dem(dem=dem)
    >>> events, flips, _ = dem.compile_sampler().sample(100, bit_packed=True)
    >>> predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    >>> bool((predicted == flips).all())
    True
    """

    solutions: int = 2
    chains: int = 16
    legs: int = 16
    iterations: int = 12
    memory: tuple[float, float] = (-0.2, 0.8)
    seed: int = 0
    heralds: bool = dataclasses.field(default=False, metadata=OPTIONAL)
    window: int | None = dataclasses.field(default=None, metadata=OPTIONAL)

    _algorithm = "relay"

    def __post_init__(self) -> None:
        self._require_integers(solutions=1, chains=1, legs=1, iterations=1, seed=0)
        self._require_booleans("heralds")
        if self.window is not None:
            self._require_integers(window=2)
        if self.solutions > self.chains:
            raise QembedError(
                f"solutions={self.solutions} is more than chains={self.chains}, and a chain finds "
                "one solution at most; raise chains"
            )
        ends = list(self.memory) if isinstance(self.memory, tuple | list) else []
        is_pair = len(ends) == 2 and all(isinstance(end, numbers.Real) for end in ends)
        if not (is_pair and -1 < ends[0] <= ends[1] < 1):
            raise QembedError(
                f"memory must be (low, high) with -1 < low <= high < 1, not {self.memory!r}"
            )
        object.__setattr__(self, "memory", (float(ends[0]), float(ends[1])))

    def settings(self) -> dict[str, Any]:
        """Everything that decides the answers, as plain JSON values with sorted keys."""
        return super().settings() | {"memory": list(self.memory)}

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        from qembed_sim._decoders.relay.ensemble import Ensemble  # imports numba

        if self.window is not None:
            whole = dataclasses.replace(self, window=None)
            return Windows(dem, self.window, lambda model: whole._compile(model.to_dem()))
        heralded = find_heralds(dem) if self.heralds else None
        if heralded is None:
            return Ensemble(FaultModel.from_dem(dem), self)
        model = FaultModel.from_dem(heralded.without_heralds())
        ensemble = Ensemble(model, self, erasable=len(heralded.erasures))
        return lambda events: heralded.decode(events, ensemble.with_erasures)


ACCURATE = RelayDecoder(solutions=4, chains=128, legs=32)

"""A relay decoder's settings put to work on one model."""

import functools
from collections.abc import Callable

import numpy as np
import stim

from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import in_chunks, unpack_bits
from qembed_sim._decoders.heralds import find_heralds
from qembed_sim._decoders.relay.ensemble import Ensemble
from qembed_sim._decoders.relay.search import RecombiningSearch
from qembed_sim._decoders.relay.settings import THOROUGH, ChainSettings
from qembed_sim._faults.model import FaultModel
from qembed_sim._support.interrupts import restoring_interrupts


class RelayPredictor:
    """From packed detection events to packed predictions, and on request to their confidence."""

    def __init__(
        self,
        dem: stim.DetectorErrorModel,
        settings: ChainSettings,
        *,
        heralds: bool,
        recombine: bool,
    ) -> None:
        self.heralded = find_heralds(dem) if heralds else None
        self.model = FaultModel.from_dem(self.heralded.without_heralds() if self.heralded else dem)
        self.erasable = len(self.heralded.erasures) if self.heralded else 0
        self.detectors = dem.num_detectors
        self.decode: Callable[[Array, Array], Array]
        if recombine:
            search = RecombiningSearch(self.model, settings, self.erasable, seek_rivals=False)
            self.decode = lambda syndromes, erased: search(syndromes, erased)[0]
        else:
            self.decode = Ensemble(self.model, settings, self.erasable)

    @restoring_interrupts()
    def __call__(self, events: Array) -> Array:
        return np.concatenate([self.decode(*self._unpacked(some)) for some in self._chunks(events)])

    @restoring_interrupts()
    def confidence(self, events: Array, flips: Array) -> Array:
        """The gap of each prediction in `flips`, or 0 if a search finds a likelier one."""
        results = [self._search(*self._unpacked(some)) for some in self._chunks(events)]
        likeliest, gaps = map(np.concatenate, zip(*results, strict=True))
        return np.where((likeliest == flips).all(axis=1), gaps, 0.0)

    @functools.cached_property
    def _search(self) -> RecombiningSearch:
        return RecombiningSearch(self.model, THOROUGH, self.erasable, seek_rivals=True)

    def _chunks(self, events: Array) -> list[Array]:
        return in_chunks(events, self.detectors + 3 * self.erasable)

    def _unpacked(self, events: Array) -> tuple[Array, Array]:
        if self.heralded:
            return self.heralded.split(events)
        return unpack_bits(events, self.detectors), np.zeros((len(events), 0), bool)

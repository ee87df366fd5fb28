"""The ldpc package's BP-OSD and BP-LSD, behind guards against its crashes and hangs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
import stim

from qembed_sim._algebra import gf2, sparse
from qembed_sim._algebra.sparse import Array
from qembed_sim._decoders.base import (
    Decoder,
    Predict,
    pack_bits,
    refuse_foreign_syndrome,
    unpack_bits,
)
from qembed_sim._faults.model import FaultModel, fingerprints
from qembed_sim._support.errors import QembedError

MAX_OSD_BYTES = 2 * 10**9


@dataclass(frozen=True, kw_only=True)
class _LdpcDecoder(Decoder):
    iterations: int = 100

    _revision = 2

    def __post_init__(self) -> None:
        self._require_integers(iterations=1)

    def _build(self, checks: Any, free_columns: int, **options: Any) -> Any:
        raise NotImplementedError

    def _compile(self, dem: stim.DetectorErrorModel) -> Predict:
        model = FaultModel.from_dem(dem)
        # ldpc crashes on empty rows and columns, and hangs on a syndrome that has no solution.
        rows = np.flatnonzero(sparse.row_weights(model.checks))
        columns = np.flatnonzero(sparse.row_weights(model.checks.T))
        relations = gf2.relations(model.checks)
        observables = model.observables[:, columns]
        weights = np.log(1 / model.probabilities[columns] - 1)
        hashes = fingerprints(model.checks, 0)[columns].tolist()
        singles = {hashes[fault]: fault for fault in np.argsort(-weights)}  # the likeliest stays
        decoder = None
        if columns.size:
            decoder = self._build(
                sp.csr_matrix(model.checks[rows][:, columns]),  # it rejects csr_array
                columns.size - (dem.num_detectors - relations.shape[0]),
                error_channel=model.probabilities[columns].tolist(),
                max_iter=self.iterations,
                bp_method="minimum_sum",
                ms_scaling_factor=0,  # which ldpc reads as 1 - 2^-t in iteration t
                input_vector_type="syndrome",
            )

        def predict(events: Array) -> Array:
            syndromes = unpack_bits(events, dem.num_detectors)
            if np.any(relations @ syndromes.T % 2):
                refuse_foreign_syndrome()
            flips = np.zeros((len(events), dem.num_observables), np.uint8)
            names = fingerprints(sp.coo_array(syndromes).T, 0).tolist()
            for shot in np.flatnonzero(syndromes.any(axis=1)):
                assert decoder is not None
                solution = decoder.decode(syndromes[shot, rows])
                # BP can converge on several faults where one is likelier, and ldpc then stops.
                single = singles.get(names[shot])
                if single is not None and weights[single] < weights @ solution:
                    solution = np.arange(columns.size) == single
                flips[shot] = observables @ solution % 2
            return pack_bits(flips)

        return predict


@dataclass(frozen=True, kw_only=True)
class BpOsdDecoder(_LdpcDecoder):
    order: int = 7

    _algorithm = "ldpc_bposd"

    def __post_init__(self) -> None:
        self._require_integers(iterations=1, order=0)

    def check(self, dem: stim.DetectorErrorModel) -> None:
        if dem.num_errors**2 <= MAX_OSD_BYTES:
            return
        faults = FaultModel.from_dem(dem).num_faults
        needed = max(faults - dem.num_detectors, 0) ** 2
        if needed > MAX_OSD_BYTES:
            raise QembedError(
                f"'bposd' needs {needed / 1e9:.1f} GB in each worker for this model's {faults} "
                f"faults, above its limit of {MAX_OSD_BYTES / 1e9:g} GB; use 'relay' or 'bplsd'"
            )

    def _build(self, checks: Any, free_columns: int, **options: Any) -> Any:
        import ldpc

        order = min(self.order, free_columns)  # a higher one corrupts memory
        method = "osd_cs" if order else "osd_0"
        return ldpc.BpOsdDecoder(checks, osd_method=method, osd_order=order, **options)


@dataclass(frozen=True, kw_only=True)
class BpLsdDecoder(_LdpcDecoder):
    _algorithm = "ldpc_bplsd"

    def _build(self, checks: Any, free_columns: int, **options: Any) -> Any:
        import ldpc

        return ldpc.BpLsdDecoder(checks, lsd_method="lsd_0", lsd_order=0, **options)

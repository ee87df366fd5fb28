import numpy as np
import pytest

from qembed_sim._algebra import kronecker, sparse


@pytest.mark.parametrize("piece", [1, 7, 50, 10**6])
def test_blocks_agree_with_numpy_however_they_are_cut(piece, monkeypatch):
    monkeypatch.setattr(kronecker, "PIECE", piece)
    rng = np.random.default_rng(piece)
    for _ in range(6):
        heights, widths = rng.integers(0, 5, (2, 2, 2))
        dense = [
            [[rng.integers(0, 2, shape) for shape in zip(h, w, strict=True)] for w in widths]
            for h in heights
        ]
        pairs = [[tuple(map(sparse.mod2, pair)) for pair in row] for row in dense]
        built = kronecker.kron_blocks(pairs)
        assert built.has_canonical_format and built.dtype == np.uint8
        expected = np.block([[np.kron(*pair) for pair in row] for row in dense])
        assert np.array_equal(built.toarray(), expected)

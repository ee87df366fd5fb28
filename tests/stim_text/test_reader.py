"""The reader of error models against Stim's own instructions."""

import numpy as np
import pytest
import stim

from qembed_sim._stim import errors_text as reader


def random_model(rng):
    def error():
        pieces = [
            " ".join(f"{rng.choice(['D', 'D', 'L'])}{rng.integers(12)}" for _ in range(size))
            for size in rng.integers(1, 4, rng.integers(3))
        ]
        tag = rng.choice(["", "[error(0.9) D7]"])
        return f"error{tag}({rng.choice([0, rng.random()])}) {' ^ '.join(pieces)}\n"

    body = f"{error()}detector(1, 2) D3\n{error()}shift_detectors(0, 1) 2\n"
    return stim.DetectorErrorModel(f"{error()}repeat 3 {{\n{body}}}\n{error()}")


@pytest.mark.parametrize("seed", range(20))
def test_errors_are_read_as_stim_reads_them_and_written_back(seed):
    dem = random_model(np.random.default_rng(seed))
    expected = [each for each in dem.flattened() if each.type == "error"]
    errors = list(reader.read_errors(dem))
    assert [p for p, _ in errors] == [each.args_copy()[0] for each in expected]
    for (_, targets), each in zip(errors, expected, strict=True):
        odd = set()
        for target in each.targets_copy():
            odd ^= {str(target)} - {"^"}
        assert reader.flipped_by(targets) == odd == set(" ".join(reader.effect_of(targets)).split())
    again = reader.write_model(errors, dem.num_detectors, dem.num_observables)
    assert list(reader.read_errors(again)) == errors
    assert (again.num_detectors, again.num_observables) == (dem.num_detectors, dem.num_observables)


def test_errors_merge_by_parity():
    merged = reader.merge_errors([(0.1, "b"), (0.3, "a"), (0.2, "b"), (1, "a")])
    assert list(merged.items()) == [("b", pytest.approx(0.26)), ("a", pytest.approx(0.7))]

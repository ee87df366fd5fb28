"""From the rate of a shot to that of one of its rounds."""

import numpy as np
import numpy.typing as npt

Floats = npt.NDArray[np.float64]


def per_round(
    shot_rate: npt.ArrayLike, rounds: npt.ArrayLike, observables: npt.ArrayLike
) -> Floats:
    """The rate of one round, if each observable flips by itself in each round.

    This is `sinter.shot_error_rate_to_piece_error_rate`, which takes no arrays, loses rates below
    1e-15, and mirrors a rate beyond pure guessing to one near 1. Here that stays at guessing.
    """
    rate, count = np.asarray(shot_rate, np.float64), np.asarray(observables, np.float64)
    with np.errstate(divide="ignore"):
        flipped = np.minimum(-np.expm1(np.log1p(-rate) / count), 0.5)
        flipped_in_round = -np.expm1(np.log1p(-2 * flipped) / np.asarray(rounds)) / 2
    return np.where(np.equal(rounds, 1), rate, -np.expm1(count * np.log1p(-flipped_in_round)))

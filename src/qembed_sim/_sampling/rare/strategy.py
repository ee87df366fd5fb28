"""What the pilot decides for all units of work. It is plain JSON, so that sweeps can store it."""

from typing import Literal, TypedDict

# Raise this with any change after which stored strategies and units cannot be continued.
REVISION = 2
RANKING_SCALES = (1, 1e-2, 1e-4)  # at which logical faults are compared


class Sizes(TypedDict):
    """Effort, counted in shots. Slow decoders get less."""

    units: int  # for each step of `effort`
    group: int  # how many units should share their batches
    members: int  # of a population
    moves: int  # at the top weight, and up to three times as many at the cheaper ones below
    checks: int  # of each batch's answers
    is_quick: bool


class Hints(TypedDict):
    """Where failures are known to lie, apart from the populations."""

    cores: list[list[int]]  # sets of faults on which the decoder fails
    logicals: list[list[int]]  # undetected logical faults, on about half of which it fails
    masses: list[list[float]]  # the chance of such a failure, by logical fault and rung
    rungs: list[float]  # the scales at which hints are sampled


class Descent(TypedDict):
    """Weights below `top` are reached by populations, and those up to `last` are sampled."""

    top: int
    last: int
    shots: int  # at `top`, for each unit; 0 if the pilot saw no failure at any weight
    upper_shots: int  # above `top`
    kept_shots: int  # for each unit, to measure the share that is not discarded
    hints: Hints
    found: int  # logical faults
    unlisted: list[float]  # the failures on those that are no hints, as in `floors.Logicals`
    scales: list[float]  # of the error probabilities, at which units report
    totals: list[float]  # the mean number of draws at each


class Strategy(Sizes):
    method: Literal["exact", "direct", "splitting"]
    shots: int  # for each unit of direct sampling
    descent: Descent | None
    has_curve: bool  # no error's probability is one half or more
    is_erratic: bool
    is_heralded: bool
    distortion: float  # by which treating exclusive errors as independent can change a fault
    decodes: int  # that the pilot took

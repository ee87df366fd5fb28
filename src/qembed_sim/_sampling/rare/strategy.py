"""What the pilot decides for all units of work. It is plain JSON, so that sweeps can store it."""

from typing import Literal, TypedDict

# Raise this with any change after which stored strategies and units cannot be continued.
REVISION = 4


class Sizes(TypedDict):
    """Effort, counted in shots. Slow decoders get less."""

    units: int  # for each step of `effort`
    group: int  # how many units should share their batches
    members: int  # of a population
    moves: int  # at the top weight, and up to three times as many at the cheaper ones below
    checks: int  # of each batch's answers
    hinted: int  # samples near known failures, for each unit
    listed: int  # light sets that the pilot decodes one by one
    pairs: int  # that share a detector, which it decodes even beyond those
    library: int  # logical faults
    is_quick: bool


class Hints(TypedDict):
    """How a unit samples where failures are known or suspected to lie."""

    cores: list[list[int]]  # sets of faults on which the decoder fails
    core_samples: int
    star_samples: list[int]  # of two faults that share a detector, of three, and of four
    proposals: int  # of halves of logical faults
    kept: list[float]  # the share of those that is decoded, by their gap
    cap: float  # the most that one sample may add to a unit's rate
    weights: list[int]  # the least and the greatest of the sets that these samples count


class Descent(TypedDict):
    """Weights below `top` are reached by populations, and those up to `last` are sampled."""

    top: int
    last: int
    least: int  # at which populations stop
    members: int
    moves: int
    is_led_by_hints: bool  # no population descends, since none that is affordable would tell
    shots: int  # at `top`, for each unit; 0 if no population starts
    upper_shots: int  # above `top`
    kept_shots: int  # for each unit, to measure the share that is not discarded
    hints: Hints
    untried: float  # the likeliest pair that shares a detector, and may fail unseen
    logicals: int  # in the library
    is_open_ended: bool  # the library is cut short where its entries still matter
    total: float  # the mean number of draws


class Strategy(Sizes):
    method: Literal["exact", "direct", "splitting", "summation"]
    shots: int  # for each unit of direct sampling
    descent: Descent | None
    is_erratic: bool
    discarded: float  # the share of shots, if nothing can fail
    distortion: float  # by which treating exclusive errors as independent can change a fault
    decodes: int  # that the pilot took

"""Noise models, and the table of rules that each gives to the noise pass.

A new model is a row of `MODELS`, and a method of `NoiseModel` that names it.
"""

import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from qembed_sim._circuits.noise_rules import (
    Channel,
    NoiseRules,
    gate_rules,
    instruction,
    one_qubit_channel,
)
from qembed_sim._support.errors import QembedError, require_choice

if TYPE_CHECKING:
    import stim

CHANNELS = ("depolarizing", "bit_flip", "independent")
# The rates of `NoiseModel.circuit`: the default multiple of p, and the probability beyond which a
# flip is likelier than not, or the qubits are more than fully depolarized.
CIRCUIT_RATES = {
    "two_qubit": (1, 15 / 16),
    "one_qubit": (1, 0.75),
    "idle": (1, 0.75),
    "reset": (1, 0.5),
    "measure": (1, 0.5),
    "after_measure": (0, 0.75),
    "waiting": (0, 0.75),
    "erasure": (0, 1),
}


@dataclass(frozen=True, repr=False)
class NoiseModel:
    """Where faults happen and how often. Build one with a method below; see docs/noise.md.

    Attributes:
        name: "code_capacity", "phenomenological", "sd6", "si1000", "bravyi" or "circuit".
        p: The physical error rate.
        channel: The channel on data qubits; None with a bias, and for circuit-level noise.
        bias: pZ / (pX + pY), or None.
        rates: For "circuit" noise, the pairs (kind, multiple of p) that differ from the defaults.

    >>> import qembed_sim as qe
    >>> noise = qe.NoiseModel.phenomenological(0.01, bias=100)
    >>> noise.name, noise.p, noise.bias
    ('phenomenological', 0.01, 100.0)
    """

    name: str
    p: float
    channel: str | None = None
    bias: float | None = None
    rates: tuple[tuple[str, float], ...] = ()

    def __post_init__(self) -> None:
        require_choice("noise model", self.name, MODELS)
        model = MODELS[self.name]
        object.__setattr__(self, "p", _number(f"p of {self.name} noise", self.p, model.max_p))
        for option in ("channel", "bias", "rates"):
            if getattr(self, option) not in (None, ()) and option not in model.options:
                users = ", ".join(name for name in MODELS if option in MODELS[name].options)
                raise QembedError(f"{self.name} noise takes no {option}; these do: {users}")
        if self.bias is not None:
            if self.channel is not None:
                raise QembedError(
                    f"channel={self.channel!r} and bias={self.bias!r} each name a channel; give one"
                )
            object.__setattr__(self, "bias", _number("bias", self.bias, math.inf))
        elif "channel" in model.options:
            channel = "depolarizing" if self.channel is None else self.channel
            require_choice("channel", channel, CHANNELS)
            object.__setattr__(self, "channel", channel)
        if "rates" in model.options:
            object.__setattr__(self, "rates", _checked_rates(dict(self.rates), self.p))

    @staticmethod
    def code_capacity(
        p: float, *, channel: str | None = None, bias: float | None = None
    ) -> "NoiseModel":
        """The channel strikes each qubit once, and everything else is perfect.

        `channel` is "depolarizing" (the default), "bit_flip", or "independent" (X and Z, each with
        p). Or give `bias` = pZ / (pX + pY), with pX = pY and total p; it may be infinite.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 0.75, the channel is unknown, the bias is negative,
                or both a channel and a bias are given.

        >>> NoiseModel.code_capacity(0.1, channel="bit_flip")
        NoiseModel.code_capacity(0.1, channel='bit_flip')
        """
        return NoiseModel("code_capacity", p, channel, bias)

    @staticmethod
    def phenomenological(
        p: float, *, channel: str | None = None, bias: float | None = None
    ) -> "NoiseModel":
        """The channel strikes before each round, and each outcome is flipped with p.

        `channel` and `bias` are those of `code_capacity`.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 0.5, or as `code_capacity` for the other two.

        >>> NoiseModel.phenomenological(0.02).channel
        'depolarizing'
        """
        return NoiseModel("phenomenological", p, channel, bias)

    @staticmethod
    def sd6(p: float) -> "NoiseModel":
        """Standard depolarizing circuit noise: p on every gate, idle, reset and measurement.

        As in arXiv:2108.10457, its gates are CX and single-qubit Cliffords, with reset and
        measurement in Z. `NoiseModel.circuit(p)` has the same rates on fewer layers.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 0.5.

        >>> NoiseModel.sd6(1e-3)
        NoiseModel.sd6(0.001)
        """
        return NoiseModel("sd6", p)

    @staticmethod
    def si1000(p: float) -> "NoiseModel":
        """Superconducting-inspired circuit noise, with slow and noisy measurement and reset.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 0.1.

        >>> NoiseModel.si1000(1e-3).p
        0.001
        """
        return NoiseModel("si1000", p)

    @staticmethod
    def bravyi(p: float) -> "NoiseModel":
        """The circuit noise of the bicycle-code papers (Bravyi et al., arXiv:2308.07915).

        Every gate, idle, reset and measurement fails with p. Check qubits are prepared and measured
        in X or Z directly, beside the gates of other checks.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 0.5.

        >>> NoiseModel.bravyi(3e-3)
        NoiseModel.bravyi(0.003)
        """
        return NoiseModel("bravyi", p)

    @staticmethod
    def circuit(
        p: float,
        *,
        two_qubit: float = 1,
        one_qubit: float = 1,
        idle: float = 1,
        reset: float = 1,
        measure: float = 1,
        after_measure: float = 0,
        waiting: float = 0,
        bias: float | None = None,
        erasure: float = 0,
    ) -> "NoiseModel":
        """A device's circuit noise. Each rate is a multiple of p; by default all fail with p.

        Args:
            p: The unit of all rates.
            two_qubit: A Pauli error after each two-qubit gate.
            one_qubit: A Pauli error after each single-qubit gate.
            idle: A Pauli error on each qubit that a layer leaves alone.
            reset: A flip of the state that is prepared.
            measure: A flip of the result.
            after_measure: A Pauli error on a qubit that has been measured.
            waiting: A further Pauli error on idle qubits while others are measured or reset.
            bias: pZ / (pX + pY) of all those Pauli errors; by default they are depolarizing.
            erasure: A heralded erasure of each qubit after a two-qubit gate. Each herald is a
                measurement record and a detector.

        Returns:
            The noise model.

        Raises:
            QembedError: If p is not from 0 to 1, the bias or a rate is negative, or a rate times p
                is too large for its channel.

        >>> NoiseModel.circuit(1e-3, idle=0.1, measure=5, bias=100)
        NoiseModel.circuit(0.001, idle=0.1, measure=5.0, bias=100.0)
        """
        multiples = (two_qubit, one_qubit, idle, reset, measure, after_measure, waiting, erasure)
        rates = tuple(zip(CIRCUIT_RATES, multiples, strict=True))
        return NoiseModel("circuit", p, None, bias, rates)

    def apply(self, circuit: "stim.Circuit") -> "stim.Circuit":
        """Put this circuit-level noise on a noiseless circuit, layer by layer between its TICKs.

        Returns:
            A new circuit, with the loops, tags and annotations of the given one.

        Raises:
            QembedError: If this model is not circuit-level, or the circuit has noise already, no
                TICK, a gate without a rule, or loops nested too deep.

        >>> import stim
        >>> print(NoiseModel.sd6(0.01).apply(stim.Circuit("R 0 1\\nTICK\\nM 0")))
        R 0 1
        X_ERROR(0.01) 0 1
        TICK
        M(0.01) 0
        DEPOLARIZE1(0.01) 1
        """
        # The command line reads `MODELS` for its help, and must not wait for SciPy and Stim.
        from qembed_sim._circuits.foreign import with_noise

        if self.name not in CIRCUIT_LEVEL:
            raise QembedError(
                f"{self.name} noise strikes data qubits between rounds, which a bare circuit does "
                f"not mark; apply takes {', '.join(CIRCUIT_LEVEL)} noise"
            )
        return with_noise(circuit, rules_of(self))

    def __repr__(self) -> str:
        options = {"channel": self.channel, **dict(self.rates), "bias": self.bias}
        listed = "".join(f", {k}={value!r}" for k, value in options.items() if value is not None)
        return f"NoiseModel.{self.name}({self.p!r}{listed})"


@dataclass(frozen=True)
class ModelFacts:
    rules: Callable[[NoiseModel], NoiseRules]
    max_p: float
    gates: str  # the gate set that suits it; "mpp" for noise that does not act on gates
    options: tuple[str, ...] = ()
    overlap: bool = False  # whether its resets and measurements run beside gates


def _code_capacity(noise: NoiseModel) -> NoiseRules:
    return NoiseRules(once=_data_channel(noise))


def _phenomenological(noise: NoiseModel) -> NoiseRules:
    return NoiseRules(each_round=_data_channel(noise), result_flip=noise.p)


def _circuit(noise: NoiseModel) -> NoiseRules:
    return gate_rules(noise.bias, **_chances(noise))


def _chances(noise: NoiseModel) -> dict[str, float]:
    p = noise.p
    if noise.name == "si1000":
        slow = {"reset": 2 * p, "measure": 5 * p, "after_measure": p, "waiting": 2 * p}
        return {"two_qubit": p, "one_qubit": p / 10, "idle": p / 10, "erasure": 0, **slow}
    multiples = {kind: default for kind, (default, _) in CIRCUIT_RATES.items()} | dict(noise.rates)
    return {kind: each * p for kind, each in multiples.items()}


def strongest_rate(noise: NoiseModel) -> float:
    """The p of uniform depolarizing circuit noise that is nowhere weaker; infinite if none is."""
    if noise.name not in CIRCUIT_LEVEL or noise.bias is not None:
        return math.inf
    chances = _chances(noise)
    chances["idle"] += chances.pop("waiting")
    chances["two_qubit"] += 2 * chances.pop("erasure")
    return max(chances.values())


MODELS = {
    "code_capacity": ModelFacts(_code_capacity, 0.75, "mpp", ("channel", "bias")),
    "phenomenological": ModelFacts(_phenomenological, 0.5, "mpp", ("channel", "bias")),
    "sd6": ModelFacts(_circuit, 0.5, "cx"),
    "si1000": ModelFacts(_circuit, 0.1, "cz"),
    "bravyi": ModelFacts(_circuit, 0.5, "controlled", overlap=True),
    "circuit": ModelFacts(_circuit, 1, "controlled", ("rates", "bias")),
}
CIRCUIT_LEVEL = tuple(name for name, model in MODELS.items() if model.gates != "mpp")


def rules_of(noise: NoiseModel | None) -> NoiseRules:
    if noise is None or noise.p == 0:
        return NoiseRules()
    return MODELS[noise.name].rules(noise)


def _data_channel(noise: NoiseModel) -> Channel:
    if noise.channel == "bit_flip":
        return (instruction("X_ERROR", noise.p),)
    if noise.channel == "independent":
        return instruction("X_ERROR", noise.p), instruction("Z_ERROR", noise.p)
    return one_qubit_channel(noise.p, noise.bias)


def _checked_rates(given: Mapping[str, float], p: float) -> tuple[tuple[str, float], ...]:
    """The multiples that differ from their defaults, in one order, so that equal models are."""
    for kind in given:
        require_choice("rate", kind, CIRCUIT_RATES)
    changed = []
    for kind, (default, most) in CIRCUIT_RATES.items():
        multiple = _number(f"the rate {kind}", given.get(kind, default), 1e300)
        if multiple * p > most:
            raise QembedError(
                f"{kind}={multiple:g} at p = {p:g} is a probability of {multiple * p:g}, and the "
                f"most is {most:g}; lower either"
            )
        if multiple != default:
            changed.append((kind, multiple))
    return tuple(changed)


def _number(name: str, value: object, most: float) -> float:
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and 0 <= float(value) <= most
    ):
        return abs(float(value))
    raise QembedError(f"{name} must be a number from 0 to {most}, not {value!r}")

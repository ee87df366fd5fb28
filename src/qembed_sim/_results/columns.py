"""What the name of a column, or of a key in anyone's metadata, says that it holds."""

import functools
import re

import sinter

COLUMNS = [name.strip() for name in sinter.CSV_HEADER.split(",")]
KEPT = "kept"
_COUNTS = {
    "shots": r"shots|trials|samples|total_shots",
    "errors": r"errors|logical_errors|failures|fails",
    "discards": r"(discard(s|ed)|reject(s|ed)|abort(s|ed))(_shots)?|shots_(discarded|rejected)",
    KEPT: r"(kept|accept(s|ed)|retained|surviving)(_shots)?|shots_(kept|accepted|post_?selected)"
    r"|(post_?selected|passed|valid)_shots",
}
_USUAL = ("d", "p", "n", "k", "rounds", "observables", "qubits")
# These describe a batch, or the run that sampled it.
_REMARKS = r"|unnamed.*|index|batch|date|timestamp|low|high|std_?err|(note|comment|remark)s?"
_TIMES = r"times?|(run|wall|cpu)time|seconds|secs?|duration|elapsed|timeout|walltime"
_RUN = rf"(.*_)?({_TIMES}|workers|threads|cores|cpus|processes|procs|jobs|host(name)?)(_.*)?"
_LIMITS = r"(max|min|target)_(num_)?(shots|errors|failures|trials|samples)"
_LIMITS += r"|(shots?|errors?|failures?)_(limit|cap|target|budget)|(batch|chunk)_size"
_ON_THE_DEVICE = r"gate|idl|meas|readout|reset|round|cycle|t1|t2|coheren|storage|memory|step"
_LOGICAL_RATE = r".*(logical|fail).*_(rate|prob(ability)?)(_.*)?|(ler|fer|wer|bler)(_.*)?"
_LOGICAL_RATE += r"|p_?(l|log(ical)?|fail)"
_DISCARDED_SHARE = r"(accept|discard|reject|kept|keep|abort|post_?select|surviv)[a-z]*"
_DISCARDED_SHARE += r"_(rate|fraction|frac|share|ratio|prob(ability)?)|acceptance|yield"


@functools.lru_cache(4096)
def standard_name(name: str) -> str:
    """Sinter's name for one of its columns, or "kept". Any other stays as it is written."""
    words = _words(name)
    for standard, pattern in _COUNTS.items():
        if re.fullmatch(rf"((n|num|number_of)_)?({pattern})", words):
            return standard
    return words if words in COLUMNS else name


def standard_names(names: list[str]) -> list[str]:
    """The usual keys also lose their capitals, unless the table has them both ways."""
    lowered = [name.lower() for name in names]
    return [
        low if low in _USUAL and lowered.count(low) == 1 else standard_name(name)
        for name, low in zip(names, lowered, strict=True)
    ]


def is_remark(name: str) -> bool:
    return bool(re.fullmatch(_REMARKS, _words(name)))


def is_of_the_run(name: str) -> bool:
    """Whether it is a time, a limit or a count of workers. The time of a gate is none."""
    words = _words(name)
    is_named = re.fullmatch(_RUN, words) or re.fullmatch(_LIMITS, words)
    return bool(is_named) and not re.search(_ON_THE_DEVICE, words)


def is_logical_rate(name: str) -> bool:
    return bool(re.fullmatch(_LOGICAL_RATE, _words(name)))


def may_be_a_rate(name: str) -> bool:
    """It may also be the physical rate, or the code's."""
    return bool(re.fullmatch(r"((err|error)_)?rate", _words(name)))


def is_per_piece(name: str) -> bool:
    return bool(re.search(r"round|cycle|qubit|piece", _words(name)))


def is_discarded_share(name: str) -> bool:
    return bool(re.fullmatch(_DISCARDED_SHARE, _words(name)))


def _words(name: str) -> str:
    """In lower case and joined by underscores, as "Setup time (s)" and "setupTime_s" then agree."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))

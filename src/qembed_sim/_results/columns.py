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
_LIMITS = (
    r"(max|min|target)_(num_)?(shots|errors|failures|trials|samples)"
    r"|(shots?|errors?|failures?)_(limit|cap|target|budget)|(batch|chunk)_size"
    r"|(.*_)?(workers|threads|cores|cpus|processes|procs|jobs|host(name)?)(_.*)?"
)
_TIMES = (
    r"(.*_)?(times?|(run|wall|cpu)time|seconds|secs?|minutes|hours|duration|elapsed|timeout"
    r"|latency|[mun]s)(_.*)?|t_(decod|sampl|total|setup|run).*"
)
_IDS = r"(rng_|random_)?seed|(job|run|task|trial|rep(eat|lica)?)(_(id|index|number))?|batch_id"
_ON_THE_DEVICE = r"gate|idl|meas|readout|reset|round|cycle|t1|t2|coheren|storage|memory|step"
_LOGICAL_RATE = (
    r".*logical.*_(rate|prob(ability)?)(_.*)?|(ler|fer|wer|bler)(_.*)?|p_?(l|log(ical)?)"
)
_RATE = r"((err|error)_)?rate|.*fail.*_(rate|prob(ability)?)(_.*)?|p_?fail"
_ERROR_BAR = r"(.*_)(lo|low|lower|hi|high|upper|min|max|std.*|se|err|sigma|ci\d*|var.*)(_.*)?"
_SELECTING = r"accept|discard|reject|kept|keep|abort|post_?sel|surviv|success|yield|retain"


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


def is_limit(name: str) -> bool:
    """Or a count of workers."""
    return bool(re.fullmatch(_LIMITS, _words(name)))


def is_time_or_id(name: str) -> bool:
    """Of the run. The time of a gate is none."""
    words = _words(name)
    is_time = re.fullmatch(_TIMES, words) and not re.search(_ON_THE_DEVICE, words)
    return bool(is_time or re.fullmatch(_IDS, words))


def is_logical_rate(name: str) -> bool:
    return bool(re.fullmatch(_LOGICAL_RATE, _words(name)))


def may_be_a_rate(name: str) -> bool:
    """It may also be a physical rate, or the code's."""
    return bool(re.fullmatch(_RATE, _words(name)))


def is_error_bar(name: str) -> bool:
    """Of a column that is named as a rate."""
    return bool(re.fullmatch(_ERROR_BAR, _words(name)))


def is_per_piece(name: str) -> bool:
    return bool(re.search(r"round|cycle|qubit|piece", _words(name)))


def speaks_of_selection(name: str) -> bool:
    return bool(re.search(_SELECTING, _words(name)))


def _words(name: str) -> str:
    """In lower case and joined by underscores, as "Setup time (s)" and "setupTime_s" then agree."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).replace("%", " percent ")
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))

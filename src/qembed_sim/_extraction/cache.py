"""The one cache of searches, so that a sweep solves each round once however often it is rebuilt."""

import functools
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ParamSpec, TypeVar

import numpy as np
import scipy.sparse as sp

from qembed_sim._algebra.paulis import PauliTable
from qembed_sim._codes.stabilizer_code import StabilizerCode

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def solved_once(solve: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Remember results by what the arguments hold. Callers share a result and must not edit it."""

    @functools.wraps(solve)
    def cached(*args: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        content = solve, _content(args), _content(tuple(options.items()))
        result: _Result = _solution(_Problem(content, lambda: solve(*args, **options)))
        return result

    return cached


@dataclass(frozen=True)
class _Problem:
    content: Hashable
    solve: Callable[[], Any] = field(compare=False)


@functools.lru_cache(maxsize=512)
def _solution(problem: _Problem) -> Any:
    return problem.solve()


def _content(value: Any) -> Any:
    """Equal for equal values, where codes, rounds and arrays compare by identity or not at all."""
    if isinstance(value, StabilizerCode):
        return value.stabilizers.digest
    if isinstance(value, PauliTable):
        return value.digest
    if isinstance(value, np.ndarray):
        return value.shape, value.dtype.str, value.tobytes()
    if sp.issparse(value):
        rows = value.tocsr()
        return rows.shape, _content((rows.indptr, rows.indices, rows.data))
    if is_dataclass(value):
        return tuple(_content(getattr(value, each.name)) for each in fields(value))
    if isinstance(value, tuple):
        return tuple(map(_content, value))
    return value

"""Letting Ctrl-C stop a compiled search, which Python cannot interrupt by itself."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, TypeVar

import numpy as np

Result = TypeVar("Result")
_BRIEF = 10**8  # steps that take a second or two


def run_within(kernel: Callable[..., Result], *arguments: Any, budget: int) -> Result:
    """Call `kernel(*arguments, budget, halt)`, which gives up as soon as `halt[0]` is set."""
    budget, halt = min(budget, 2**62), np.zeros(1, np.int64)
    if budget <= _BRIEF:
        return kernel(*arguments, budget, halt)
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(kernel, *arguments, budget, halt)
            while not running.done():
                wait([running], timeout=0.2)  # an endless wait is deaf to signals on Windows
            return running.result()
        finally:
            halt[0] = 1

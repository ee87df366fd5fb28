"""Rewriting circuits as text, which Stim parses far quicker than it appends instructions."""

import re
from collections.abc import Callable, Hashable
from typing import TypeVar

import stim

from qembed_sim._support.errors import QembedError

Carried = TypeVar("Carried", bound=Hashable)  # what a pass of a loop hands to the next
MAX_TEXT = 1_000_000_000  # characters of one loop
_MAX_UNEQUAL_PASSES = 100_000
_PARTS = re.compile(r"(\w+(?:\[[^\]]*\])?)(?:\([^)]*\))? ?(.*)")


def parts(instruction: stim.CircuitInstruction) -> tuple[str, str, str]:
    """The name with its tag, the arguments in brackets with all their digits, and the targets."""
    match = _PARTS.fullmatch(str(instruction))
    assert match is not None
    values = ", ".join(map(repr, instruction.gate_args_copy()))
    return match[1], f"({values})" if values else "", match[2]


def loop_name(block: stim.CircuitRepeatBlock) -> str:
    """REPEAT, with the block's tag as Stim escapes it."""
    return parts(stim.CircuitInstruction("TICK", tag=block.tag))[0].replace("TICK", "REPEAT", 1)


def loop_text(
    write: Callable[[Carried], tuple[str, Carried]],
    before: Carried,
    count: int,
    name: str = "REPEAT",
) -> tuple[str, Carried]:
    """The text of `count` passes of a loop whose text depends on what came before.

    The first passes are written out only while they differ from the later ones.
    """
    texts: list[str] = []
    counts: list[int] = []
    size = 0
    for done in range(count):
        text, after = write(before)
        if not texts or texts[-1] != text:
            texts.append(text)
            counts.append(0)
            size += len(text)
        if size > MAX_TEXT or done > _MAX_UNEQUAL_PASSES:
            raise QembedError(
                f"the passes of a loop of {count:,} keep differing, and writing them out would "
                f"exceed {_MAX_UNEQUAL_PASSES:,} passes or {MAX_TEXT:,} characters; shorten it"
            )
        if after == before:  # so all the passes that are left are the same
            counts[-1] += count - done
            break
        counts[-1] += 1
        before = after
    pieces = (
        text if passes == 1 and len(texts) > 1 else f"{name} {passes} {{\n{text}\n}}"
        for text, passes in zip(texts, counts, strict=True)
    )
    return "\n".join(pieces), before

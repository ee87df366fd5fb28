"""Numbers as people and spreadsheets write them in the cells of a table."""

import contextlib
import json
import math
import re
from decimal import Decimal
from typing import Any

_DECIMAL = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'\u2019_\s])\d{3}(\1\d{3})*(?P<zeros>(?!\1)[.,]0+)?")
# Where a spreadsheet starts a formula. In many countries it splits a line at each semicolon.
FORMULA = re.compile(r'(^|;)[\s"]*[-=+@]')
_MOST_SHOTS = 10**100


def count(cell: str, column: str, *, decimal_comma: bool) -> int:
    """A whole number, also as 4369.0, 1e6 or 1,000,000."""
    number = cell
    if found := _GROUPED.fullmatch(cell):
        mark = found[1]
        if re.fullmatch(r"\d+[.,]000", cell) and (mark == "." or decimal_comma):
            raise ValueError(
                f"{column} is {cell}, which may mean {cell[:-4]} or {cell[:-4]}000; save the "
                "counts without separators"
            )
        number = cell.removesuffix(found["zeros"] or "").replace(mark, "")
    value = _decimal(number, decimal_comma)
    if value is None or value != value.to_integral_value() or abs(value) > _MOST_SHOTS:
        raise ValueError(f"{column} is {cell!r}, which is no count")
    return int(value)


def value(cell: str, *, decimal_comma: bool) -> Any:
    """A number, a percentage, a truth value or a JSON list or dict as such; else the text."""
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    number = _decimal(cell.removesuffix("%").rstrip(), decimal_comma)
    if number is None and (found := _GROUPED.fullmatch(cell)):
        number = _decimal(cell.replace(found[1], ""), decimal_comma)
    if number is not None and math.isfinite(number):
        number /= 100 if cell.endswith("%") else 1
        return int(number) if number == number.to_integral_value() else float(number)
    if cell.startswith(("{", "[")):
        with contextlib.suppress(ValueError):
            return json.loads(cell)
    return cell


def _decimal(text: str, decimal_comma: bool) -> Decimal | None:
    # No group of thousands follows a zero, so 0,008 has a decimal comma in any table.
    text = text.replace(",", ".") if decimal_comma or text.startswith("0,") else text
    return Decimal(text) if _DECIMAL.fullmatch(text) else None

"""What is shown beside a result: notices, and summaries in a notebook."""

import html
import warnings
from collections.abc import Mapping

from qembed_sim._errors import QembedWarning


class Notice(QembedWarning):
    """What `notify` gives: something to know, and no weakness of the result."""


def notify(message: str, *, stacklevel: int = 2) -> None:
    """A `QembedWarning` that is shown, and not raised, even where warnings are errors.

    It is for calls that earlier releases made without a warning, which must keep working.
    """
    try:
        warnings.warn(message, Notice, stacklevel=stacklevel + 1)
    except Notice:
        with warnings.catch_warnings(action="always"):
            warnings.warn(message, Notice, stacklevel=stacklevel + 1)


def html_summary(title: str, rows: Mapping[str, object]) -> str:
    """A table for `_repr_html_`. Rows whose value is None are left out."""
    lines = [
        f'<tr><th style="text-align:left">{html.escape(name)}</th>'
        f'<td style="text-align:left">{html.escape(str(value))}</td></tr>'
        for name, value in rows.items()
        if value is not None
    ]
    return f"<table><caption><b>{html.escape(title)}</b></caption>{''.join(lines)}</table>"

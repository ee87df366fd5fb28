"""Summaries in a notebook."""

import html
from collections.abc import Mapping


def html_summary(title: str, rows: Mapping[str, object]) -> str:
    """A table for `_repr_html_`. Rows whose value is None are left out."""
    lines = [
        f'<tr><th style="text-align:left">{html.escape(name)}</th>'
        f'<td style="text-align:left">{html.escape(str(value))}</td></tr>'
        for name, value in rows.items()
        if value is not None
    ]
    return f"<table><caption><b>{html.escape(title)}</b></caption>{''.join(lines)}</table>"

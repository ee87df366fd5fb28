"""Writing a plot or a drawing to a file."""

import contextlib
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qembed_sim._support.errors import QembedError, warn
from qembed_sim._support.files import PathLike, replacing
from qembed_sim._support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GLYPH_WARNING = r"Glyph \d+|Matplotlib currently does not support"
# Without a date, the same picture is the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in _METADATA:
        raise QembedError(f"cannot write a picture to {path}; end its name in .png, .svg or .pdf")
    return kind


@contextlib.contextmanager
def saving() -> Iterator[None]:
    """With fixed ids in an SVG, and without the Type 3 fonts that journals refuse in a PDF."""
    import matplotlib

    with (
        matplotlib.rc_context({"svg.hashsalt": "qembed", "pdf.fonttype": 42}),
        _one_glyph_warning(),
    ):
        yield


@contextlib.contextmanager
def _one_glyph_warning() -> Iterator[None]:
    """matplotlib warns of each missing character, each time that it measures the text."""
    missing: dict[str, None] = {}
    with warnings.catch_warnings():
        warnings.filterwarnings("always", GLYPH_WARNING)
        show = warnings.showwarning

        def collect(message: Any, *more: Any, **options: Any) -> None:
            if not re.match(GLYPH_WARNING, str(message)):
                show(message, *more, **options)
            elif code := re.match(r"Glyph (\d+)", str(message)):
                missing[chr(int(code[1]))] = None

        warnings.showwarning = collect
        yield
    if missing:
        warn(
            f"the picture's font lacks {''.join(missing)[:20]!r}, which shows as boxes; rename "
            "it, or set font.family in a matplotlibrc file to a font that has it"
        )


def save_figure(figure: "Figure", path: PathLike, **options: Any) -> None:
    """Replace the file with the figure. The options are those of `Figure.savefig`."""
    kind = picture_format(path)
    with working("saving the picture"), replacing(path) as scratch, saving():
        figure.savefig(scratch, format=kind, metadata=_METADATA[kind], **options)

"""Writing a plot or a drawing to a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qembed_sim._support.errors import QembedError
from qembed_sim._support.files import PathLike, replacing
from qembed_sim._support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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


def save_figure(figure: "Figure", path: PathLike, **options: Any) -> None:
    """Replace the file with the figure. The options are those of `Figure.savefig`."""
    import matplotlib

    kind = picture_format(path)
    fixed_ids = matplotlib.rc_context({"svg.hashsalt": "qembed"})
    with working("saving the picture"), replacing(path) as scratch, fixed_ids:
        figure.savefig(scratch, format=kind, metadata=_METADATA[kind], **options)

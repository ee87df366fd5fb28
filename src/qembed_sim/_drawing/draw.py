"""The one entry point for pictures."""

import os
from dataclasses import replace
from typing import TYPE_CHECKING

from qembed_sim._codes.stabilizer_code import StabilizerCode
from qembed_sim._embedding.embedding import Embedding
from qembed_sim._embedding.extractor.hardware import Extractor
from qembed_sim._embedding.layers.assemble import LayerEmbedding
from qembed_sim._programs.experiment import Experiment
from qembed_sim._support.errors import QembedError
from qembed_sim._support.figures import picture_format, save_figure
from qembed_sim._support.progress import working

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(
    x: StabilizerCode | Embedding | Extractor | Experiment,
    path: str | os.PathLike[str] | None = None,
) -> "Figure":
    """Draw a code, an embedding or an experiment.

    A code is drawn as its Tanner graph, a layer code or a weight reduction as its layers in three
    dimensions, and any other embedding as its ancilla on the data code. Codes without coordinates
    are laid out automatically. An experiment is drawn as which logical operator is measured when.
    An extractor is drawn as its graph and its couplers. See docs/figures.md.

    Args:
        x: A code, what a construction returned, or an experiment.
        path: A .png, .svg or .pdf file to write as well.

    Returns:
        The matplotlib figure.

    Raises:
        QembedError: If the suffix is another, or `x` is of another type or too large to draw.
        OSError: If the file cannot be written.

    >>> import qembed_sim as qe
    >>> figure = qe.draw(qe.layer_code(qe.StabilizerCode.from_stabilizers(["XIZ", "ZZX"])))
    >>> [axes.get_title() for axes in figure.axes]
    ['check 0: XIZ', 'check 1: ZZX', 'all layers, and their defect lines']
    """
    if path is not None:
        picture_format(path)  # a wrong name is refused before the work
    with working("drawing"):
        figure = _figure_of(x)
    if path is not None:
        save_figure(figure, path, dpi=150, bbox_inches="tight")
    return figure


def _figure_of(x: object) -> "Figure":
    from qembed_sim._drawing import extractor, gadget, layers, tanner, timeline  # need matplotlib

    if isinstance(x, LayerEmbedding):
        return layers.draw_layers(x)
    if isinstance(x, Embedding):
        return gadget.draw_gadget(replace(x, source=x.source._measured, code=x.code._measured))
    if isinstance(x, Extractor):
        return extractor.draw_extractor(x)
    if isinstance(x, StabilizerCode):
        return tanner.draw_code(x._measured)
    if isinstance(x, Experiment):
        return timeline.draw_timeline(x)
    raise QembedError(
        f"cannot draw a {type(x).__name__}; give a StabilizerCode, as load_code makes, "
        "an Embedding or an Experiment"
    )

from dataclasses import replace
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest
import stim
from support import bare

import qembed_sim as qe
from qembed_sim._cli.main import main
from qembed_sim._drawing.layout import code_layout

code_of = qe.StabilizerCode.from_stabilizers
RUNNING_EXAMPLE = code_of(["XIZ", "ZZX"])


def drawn(axes, label):
    """How many points, lines or polygons carry this label."""
    artists = [artist for artist in axes.collections if artist.get_label() == label]
    return sum(max(len(artist.get_offsets()), len(artist.get_paths())) for artist in artists)


def test_a_layer_code_shows_its_layers_and_defects():
    first, second, both = qe.draw(qe.layer_code(RUNNING_EXAMPLE)).axes
    assert [drawn(axes, "qubit layer") for axes in (first, second, both)] == [3, 3, 3]
    assert [drawn(axes, "check layer") for axes in (first, second, both)] == [2, 3, 5]
    assert [drawn(second, f"glued by {letter}") for letter in "XZ"] == [1, 2]
    assert (drawn(both, "defect line"), drawn(both, "X meets Z")) == (4, 2)


def test_a_surgery_shows_every_ancilla_and_names_its_operator():
    code = qe.codes.unrotated_surface(3)
    gadget = qe.surgery(code, code.logical("Y0"), split=True)
    figure = qe.draw(gadget)
    assert "logical Y0" in figure.get_suptitle()
    assert drawn(figure.axes[0], "data qubit") == code.n
    for axes in figure.axes:
        assert drawn(axes, "ancilla qubit") == gadget.added_qubits
        assert drawn(axes, "edge") + drawn(axes, "extra edge") == gadget.added_qubits
        assert drawn(axes, "defect: vertex gains Z (p)") == 1


@pytest.mark.parametrize(
    "build",
    [
        lambda: code_of(["I"]),
        lambda: code_of(["ZZI"], coordinates=[0, 0, 0]),
        lambda: qe.StabilizerCode.from_symplectic(np.zeros((0, 2))),
        lambda: qe.layer_code(RUNNING_EXAMPLE).code,
        lambda: qe.layer_code(code_of(["-Y"])),
        lambda: qe.layer_code(qe.StabilizerCode.from_symplectic(np.zeros((0, 4)))),
        lambda: qe.layer_code(code_of(["XXXX", "ZZZZ"]), form="css", spacing=3),
        lambda: qe.reduce_weight(RUNNING_EXAMPLE, form="literal"),
        lambda: qe.surgery(code_of(["ZZI"]), "IIY"),
        lambda: qe.fast_surgery(qe.codes.steane(), method="bell"),
    ],
)
def test_odd_shapes_give_a_picture(build, tmp_path):
    qe.draw(build(), tmp_path / "picture.svg")
    text = (tmp_path / "picture.svg").read_text()
    assert ElementTree.fromstring(text).tag.endswith("svg") and " nan" not in text


def test_a_lattice_without_coordinates_is_unfolded():
    code = bare(qe.codes.unrotated_surface(5), seed=1)
    qubits, checks = code_layout(code)
    entries = code.stabilizers.letters.tocoo()
    assert np.linalg.norm(checks[entries.row] - qubits[entries.col], axis=1).max() < 1.5
    gaps = np.linalg.norm(qubits[:, None] - qubits, axis=2)
    assert gaps[np.triu_indices(code.n, 1)].min() > 1


def test_the_same_picture_is_the_same_file(tmp_path):
    for name in ("a.svg", "b.svg"):
        qe.draw(qe.codes.five_qubit(), tmp_path / name)
    assert (tmp_path / "a.svg").read_bytes() == (tmp_path / "b.svg").read_bytes()


def test_refusals():
    with pytest.raises(qe.QembedError, match="give the code coordinates"):
        qe.draw(qe.reduce_weight(qe.codes.xzzx(5)).code)
    with pytest.raises(qe.QembedError, match="too large to draw"):
        qe.draw(qe.codes.repetition(30_000))
    with pytest.raises(qe.QembedError, match="599 layers"):
        qe.draw(qe.reduce_weight(qe.codes.repetition(300)))
    with pytest.raises(qe.QembedError, match="cannot draw a str"):
        qe.draw("steane")


def test_the_command(tmp_path, capsys):
    out = tmp_path / "new" / "layers.png"
    assert main(["draw", "five_qubit", "--method", "layer", "--out", str(out)]) == 0
    assert matplotlib.image.imread(out).std() > 0.01
    assert main(["draw", "five_qubit", "--out", str(tmp_path / "picture.txt")]) == 2
    assert ".png, .svg or .pdf" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [out.parent]


def test_an_experiment_shows_which_operator_is_measured_when():
    program = stim.Circuit("MPP X0*Y1 \n MPP Z0*Z1")
    experiment = qe.logical_program(qe.codes.toric(3), program, rounds=3, boundaries="ideal")
    (axes,) = qe.draw(experiment).axes
    squares = [points.get_offsets().tolist() for points in axes.collections[2::2]]
    (x,), zs, (y,) = squares
    assert (x[1], y[1], [row for _, row in zs]) == (0, 1, [0, 1])
    assert x[0] == y[0] < zs[0][0] == zs[1][0]
    starts = [period.start for period in experiment.timeline if period.operators]
    ticks = [int(label.get_text()) for label in axes.get_xticklabels()]
    assert ticks == [*starts, experiment.num_rounds]


def test_a_long_experiment_wraps_and_then_stops(monkeypatch):
    experiment = qe.memory(qe.load_code("bb72+bb72"), rounds=1, basis="Z")
    assert len(qe.draw(experiment).axes) == 1
    merge = replace(experiment.timeline[0], kind="measure", operators=(stim.PauliString("Y" * 24),))
    timeline = tuple(replace(merge, start=start) for start in range(10_000))
    monkeypatch.setattr(qe.Experiment, "timeline", timeline)  # so many merges take minutes to build
    figure = qe.draw(experiment)
    assert len(figure.axes) == 8
    assert figure.get_suptitle().endswith("the first 344 rounds are shown")

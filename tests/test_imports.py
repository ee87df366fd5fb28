"""No module imports itself by way of others, not even in a function or under TYPE_CHECKING."""

import ast
import graphlib
import importlib.util
from pathlib import Path

import pytest

SOURCE = Path(__file__).parents[1] / "src" / "qembed_sim"


def imported_names(path, package):
    """Every dotted name that a file imports, wherever in it. `from a import b` gives a.b."""
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            origin = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{origin}.{alias.name}" for alias in node.names)


def import_graph(root):
    """For each module, those that it imports. A package that has a stub imports what that lists."""
    imports = {}
    for path in sorted([*root.rglob("*.py"), *root.rglob("*.pyi")]):
        package = ".".join(path.parent.relative_to(root.parent).parts)
        module = package if path.stem == "__init__" else f"{package}.{path.stem}"
        imports.setdefault(module, set()).update(imported_names(path, package))
    graph = {}
    for module, names in imports.items():
        # The version is the top package's own, and reading it loads nothing.
        names = {name for name in names if not name.endswith(".__version__")}
        origins = {name if name in imports else name.rpartition(".")[0] for name in names}
        graph[module] = sorted(origins & imports.keys())
    return graph


def find_circle(root):
    try:
        graphlib.TopologicalSorter(import_graph(root)).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []


def test_the_package_has_no_import_circle():
    circle = find_circle(SOURCE)
    assert not circle, " imports ".join(circle)


@pytest.mark.parametrize(
    "way_back",
    [
        "def late():\n    from top.a import thing",
        "if TYPE_CHECKING:\n    from top import a",
        "from .a import thing",
        "import top as public",
    ],
)
def test_hidden_circles_are_found(tmp_path, way_back):
    root = tmp_path / "top"
    root.mkdir()
    (root / "__init__.pyi").write_text("from .a import thing as thing")
    (root / "a.py").write_text("import top.b")
    (root / "b.py").write_text("import os")
    assert not find_circle(root)
    (root / "b.py").write_text(way_back)
    assert {"top.a", "top.b"} <= set(find_circle(root))

"""The manual's examples run, its links lead somewhere, and public names have docstrings."""

import inspect
import os
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest

import qembed_sim as qe

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "experiments" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, language):
    """A page's code blocks, but for those right below the comment `<!-- not run -->`."""
    pattern = rf"(<!-- not run -->\n)?```{language}\n(.*?)```"
    return [code for skip, code in re.findall(pattern, page.read_text("utf-8"), re.S) if not skip]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in blocks(page, "python"):
        exec(compile(code, str(page), "exec"), namespace)


def test_the_tutorial_runs_as_written(tmp_path):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    script = "\n".join(blocks(ROOT / "docs" / "tutorial.md", "sh"))
    subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=os.environ | {"PATH": path}, check=True)
    assert (tmp_path / "out" / "threshold.png").stat().st_size > 0


@each_page
def test_links_resolve(page):
    text = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]


def test_the_paper_page_names_tests_that_exist():
    named = re.findall(r"`(test_\w+)`", (ROOT / "docs" / "paper.md").read_text("utf-8"))
    sources = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/test_*.py"))
    assert named
    assert [name for name in named if f"def {name}(" not in sources] == []


@pytest.mark.parametrize("name", qe.__all__)
def test_each_public_name_has_an_example_and_a_place_in_the_manual(name):
    assert ">>>" in getattr(qe, name).__doc__
    assert f"`{name}" in (ROOT / "docs" / "api.md").read_text("utf-8")


# The manual does not list these, so they are private.
UNLISTED = {
    "AncillaComplex.fillings",
    "AncillaComplex.potentials",
    "Experiment.of",
    "FaultComplex.fault_model",
}


def public_members():
    """The functions, methods and properties of the package and its families, by name."""
    members = {f"codes.{name}": getattr(qe.codes, name) for name in qe.codes.__all__}
    for name in qe.__all__:
        members[name] = owner = getattr(qe, name)
        if inspect.isclass(owner):
            members |= {
                f"{name}.{key}": getattr(owner, key) for key in vars(owner) if key[0] != "_"
            }
    return {
        name: member
        for name, member in members.items()
        if name not in UNLISTED
        and (inspect.isroutine(member) or isinstance(member, property | cached_property))
    }


@pytest.mark.parametrize("name", public_members())
def test_each_public_member_has_a_docstring(name):
    assert public_members()[name].__doc__

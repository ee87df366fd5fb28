"""The cache of compiled loops never runs an old one, and never stops a command."""

import importlib.util
import shutil

import pytest

from qembed_sim._algebra import jit_cache

SOURCE = "from qembed_sim._algebra.jit import jit\n@jit()\ndef added(x):\n    return x + STEP\n"


@pytest.fixture
def run(tmp_path):
    """Import the one file afresh, with a constant that stands for a callee in another."""
    (tmp_path / "loops.py").write_text(SOURCE)

    def call(step):
        spec = importlib.util.spec_from_file_location(__name__, tmp_path / "loops.py")
        module = importlib.util.module_from_spec(spec)
        module.STEP = step
        spec.loader.exec_module(module)
        return module.added(1), module.added

    return call


def entries(loop):
    return sorted(jit_cache.Path(loop.stats.cache_path).glob("loops.added*"))


def test_a_change_to_any_kernel_compiles_all_again(run, monkeypatch):
    assert run(1)[0] == 2 and run(5)[0] == 2
    monkeypatch.setattr(jit_cache, "kernels_digest", lambda: "another")
    result, loop = run(5)
    assert result == 6 and len(entries(loop)) == 2


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_damaged_entry_is_a_miss_and_is_written_again(run, suffix):
    [path] = (each for each in entries(run(1)[1]) if each.suffix == suffix)
    path.write_bytes(b"")
    assert run(2)[0] == 3 and run(7)[0] == 3


def test_a_full_disk_is_a_miss(run, monkeypatch):
    def refuse(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(jit_cache.IndexDataCacheFile, "_save_data", refuse)
    assert run(1)[0] == 2 and run(2)[0] == 3


def test_the_digest_covers_kernels_and_what_they_import_alone(tmp_path):
    digests = []
    for at, name in enumerate(["_cli/main.py", "_sampling/rare/kernels.py", "_algebra/sparse.py"]):
        ignored = shutil.ignore_patterns("__pycache__")
        copy = shutil.copytree(jit_cache._PACKAGE, tmp_path / str(at), ignore=ignored)
        (copy / name).write_text((copy / name).read_text() + "\n")
        digests.append(jit_cache.kernels_digest(copy))
    assert [each == jit_cache.kernels_digest() for each in digests] == [True, False, False]

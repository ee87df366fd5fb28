"""Seeded properties of all the parsers: dress changes nothing, and damage never goes unseen."""

import contextlib
import io
import json
import random

import numpy as np
import pytest
import scipy.sparse as sp
from support import random_code

import qembed_sim as qe


def spellings(code):
    """The code's checks without signs, in each text format, with the format that reads them."""
    rows = code.matrix.toarray().astype(int)
    x, z = np.hsplit(rows, 2)
    dense = [str(check)[1:].replace("_", "I") for check in code.stabilizers]
    entries = [f"{i + 1} {j + 1} {x[i, j]} {z[i, j]}" for i, j in np.argwhere(x | z)]
    sides = [(x + 2 * z).T, x + 2 * z]
    weights = [np.count_nonzero(side, axis=1) for side in sides]

    def joined(lists, separator=" "):
        return [separator.join(map(str, items)) for items in lists]

    return {
        "dense": (dense, None),
        "spaced": (joined(dense), None),
        "sparse": (
            ["*".join(f"{p}{q}" for q, p in enumerate(row)) for row in dense],
            None,
        ),
        "csv": (joined(rows, ","), "symplectic"),
        "semicolons": (joined(rows, ";"), "symplectic"),
        "bits": (joined(rows, ""), "symplectic"),
        "barred": ([f"[{a}|{b}]" for a, b in zip(joined(x), joined(z), strict=True)], None),
        "headed": ([f"{code.n},{code.k},1", *joined(rows, "")], None),
        "json": (json.dumps({"n": code.n, "stabs": dense}, indent=1).split("\n"), None),
        "mtx": (
            [
                "%%MatrixMarket matrix coordinate complex general",
                f"{len(rows)} {code.n} {len(entries)}",
                *entries,
            ],
            None,
        ),
        "alist": (
            joined([map(len, sides), map(max, weights), *weights])
            + joined(np.flatnonzero(row) + 1 for side in sides for row in side)
            + joined(row[row > 0] for side in sides[::-1] for row in side),
            "columns_first",
        ),
    }


def sample(seed):
    return random_code(seed, n=5 + seed % 3, k=1, redundant=0)


NAMES = list(spellings(sample(0)))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_dress_changes_nothing(write, name):
    for seed in range(20):
        rng, code = random.Random(seed), sample(seed)
        lines, format = spellings(code)[name]
        for _ in range(rng.randrange(4)):
            extra = rng.choice(["", "  ", "# a note on X0, 1 0 1", "% caf\xe9", "// {"])
            lines.insert(rng.randrange(len(lines) + 1), extra)
        title = rng.choice([[], ["My code"], ["Exported on 2024-01-01", ""], ["C\xf3digo 1"]])
        text = rng.choice(["\n", "\r\n", "\r", " \n"]).join(title + lines)
        encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
        loaded = qe.load_code(write(text.encode(encoding)), format=format)
        assert (loaded.matrix != code.matrix).nnz == 0


@pytest.mark.parametrize("name", NAMES)
def test_a_stray_character_is_refused_with_its_line(write, name):
    for seed in range(40):
        rng = random.Random(seed)
        lines, format = spellings(sample(seed % 4))[name]
        row = rng.choice([0, len(lines) - 1])  # where it might pass for a title or a footer
        row = len(lines) - 1 if name == "mtx" else row
        at = rng.randrange(len(lines[row]))
        lines[row] = lines[row][:at] + rng.choice("QOlw?$") + lines[row][at + rng.randrange(2) :]
        with pytest.raises(qe.QembedError, match=rf"code.{name}, line \d"):
            qe.load_code(write("\n".join(lines), f"code.{name}"), format=format)


def binary_samples():
    matrix = sample(0).matrix
    for writer, content in [(np.save, matrix.toarray()), (sp.save_npz, matrix)]:
        writer(file := io.BytesIO(), content)
        yield file.getvalue(), "symplectic"


@pytest.mark.filterwarnings("ignore::qembed_sim.QembedWarning")
def test_any_damage_gives_a_code_or_a_plain_refusal(write):
    texts = [("\n".join(lines).encode(), word) for lines, word in spellings(sample(0)).values()]
    samples = [*texts, *binary_samples()]
    pieces = [b"", b"9" * 30, b"-1", b"null", *(bytes([byte]) for byte in b'012XZ,;|[]{"\n\0\xff')]
    rng, outcomes = random.Random(0), []
    for _ in range(1000):
        content, format = rng.choice(samples)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(content))
            content = content[:at] + rng.choice(pieces) + content[at + rng.randrange(3) :]
        with contextlib.suppress(qe.QembedError):
            outcomes.append(list(qe.load_code(write(content), format=format).stabilizers))
    assert 0 < len(outcomes) < 1000
    assert all(a.commutes(b) for checks in outcomes for a in checks for b in checks)

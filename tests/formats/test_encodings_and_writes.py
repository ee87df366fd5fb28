"""Bytes become the text that was saved, and a write that fails costs no file."""

import errno
import itertools
import os

import pytest

import qembed_sim as qe
from qembed_sim._support.files import decode_text, read_text, replacing, write_text

WESTERN = ["XZZXI", "1,0,1,0", "d,p,\xe9", "# Gr\xf6\xdfe \xb1 3 \u20ac", "# coding: latin-1", ""]
OTHER = ["# \u8868\u9762\u7801", "# \u043a\u043e\u0434", "X\u2297Z", "XZ" * 2000]


@pytest.mark.parametrize(
    ("encoding", "mark"),
    [
        ("cp1252", ""),
        *itertools.product(["utf-8", "utf-16-le", "utf-16-be"], ["", "\ufeff"]),
        *itertools.product(["utf-32-le", "utf-32-be"], ["\ufeff"]),
    ],
)
def test_text_comes_back_from_each_encoding(encoding, mark):
    lines = WESTERN if encoding == "cp1252" else WESTERN + OTHER
    for pair, end in zip(itertools.permutations(lines, 2), itertools.cycle(["\n", "\r\n", "\r"])):
        assert decode_text((mark + end.join(pair)).encode(encoding)) == "\n".join(pair)


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("encoding", ["shift_jis", "gbk", "cp1251"])
def test_a_comment_in_any_encoding_spares_the_checks(checks_of, mark, encoding):
    assert checks_of(mark + "XX\n# \u0401\u0436\nZZ".encode(encoding)) == ["+XX", "+ZZ"]


def test_an_empty_file_is_text_and_a_binary_one_is_not(write):
    assert read_text(write(b""), "the table") == ""
    with pytest.raises(qe.QembedError, match=r"the table .*code\.txt.*save it as UTF-8"):
        read_text(write(b"\x7fELF\x02\0\0\0"), "the table")


def test_a_failed_write_names_the_file_and_leaves_it_as_it_was(write, tmp_path):
    path = write("old")
    with pytest.raises(OSError, match=r"code\.txt"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["code.txt"]


def test_a_write_goes_through_a_link_and_keeps_the_mode(write, tmp_path):
    path, link = write("old"), tmp_path / "link"
    path.chmod(0o640)
    link.symlink_to(path)
    write_text(link, "new")
    assert link.is_symlink() and path.read_text() == "new"
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be", "utf-8"])
def test_text_without_a_mark_may_start_with_an_accent(encoding):
    assert decode_text("Über\nXXXX\n".encode(encoding)) == "Über\nXXXX\n"

"""Embeddings as JSON. Every version that was ever written must stay readable."""

import os
import re
from dataclasses import replace
from typing import Any

from qembed_sim._embedding.embedding import Embedding, Gadget
from qembed_sim._embedding.layers.assemble import LayerEmbedding
from qembed_sim._embedding.layers.grid import MAX_QUBITS
from qembed_sim._embedding.surgery.given import require_target_distance, with_proof_again
from qembed_sim._formats.foreign.json_files import json_records, read_record
from qembed_sim._formats.foreign.text import decode
from qembed_sim._formats.json_values import checksum, dumped, known_version, own_object, whole
from qembed_sim._formats.limits import require_within
from qembed_sim._formats.load import file_name
from qembed_sim._formats.native import codes, cones
from qembed_sim._formats.read import content
from qembed_sim._formats.validate import validated
from qembed_sim._support import files as _files
from qembed_sim._support.errors import QembedError, require_integer, warn

VERSION = 1
_CLAIMS = ("target_distance", "proved_up_to", "expansion")
_CHECKSUMMED = ("source", "cone", "grid", *_CLAIMS)
# The format, or what comes first once a tool has sorted the keys.
_MARK = re.compile(rb'"qembed_sim\.embedding"|"cone":\s*{\s*"ancilla_qubits"|"grid":\s*{\s*"floor"')
_GLANCE = 4096  # bytes
# An unchanged file's proof was finished once, perhaps at a high effort. An edited one's may not be.
_EFFORTS = {"unchanged": (1, 4, 16, 64), "edited": (1, 4)}


def save_embedding(embedding: Embedding, path: str | os.PathLike[str]) -> None:
    """Write a gadget, a layer code or any other embedding as JSON, replacing the file atomically.

    Args:
        embedding: What a construction returned.
        path: The file to write. docs/formats.md has its layout.

    Raises:
        QembedError: If this is no embedding or is past the limits of a file, or the path is a
            folder.
        OSError: If the file cannot be written.

    >>> import pathlib, tempfile, qembed_sim as qe
    >>> code = qe.load_code("toric:d=3")
    >>> gadget = qe.surgery(code, code.logical("Y0"))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qe.save_embedding(gadget, path := pathlib.Path(folder, "y.json"))
    ...     qe.load_embedding(path).code == gadget.code
    True
    """
    if not isinstance(embedding, Embedding):
        fix = "use save_code" if hasattr(embedding, "stabilizers") else "give it first, then a path"
        raise QembedError(f"expected an Embedding, not a {type(embedding).__name__}; {fix}")
    name, source = file_name(path, "the file"), embedding.source
    require_within(name, qubits=source.n, rows=len(source.stabilizers))
    record: dict[str, Any] = {"format": codes.EMBEDDING_FORMAT, "version": VERSION}
    if isinstance(embedding, Gadget):
        record |= {claim: getattr(embedding, claim) for claim in _CLAIMS}
    if isinstance(embedding, LayerEmbedding):
        record["grid"] = cones.grid_record(embedding)
    else:
        record["cone"] = cones.cone_record(embedding)
    record["source"] = codes.code_record(source)
    record["checksum"] = checksum(record, _CHECKSUMMED)
    text = dumped(record) + "\n"
    require_within(name, bytes=len(text))
    _files.write_text(name, text)


def load_embedding(path: str | os.PathLike[str], *, max_qubits: int = MAX_QUBITS) -> Embedding:
    """Read what `save_embedding` wrote. The cone's conditions, and any proof, are checked again.

    Args:
        path: The file.
        max_qubits: A larger output is refused before anything is built.

    Returns:
        An embedding that gives the same code and circuits: a `Gadget`, if it measures something.
        A `QembedWarning` tells if the file was edited, or if a proof could not be made again.

    Raises:
        QembedError: If the file cannot be read, is damaged, fails a condition or gives more than
            `max_qubits` qubits. The message names the cause.

    >>> import pathlib, tempfile, qembed_sim as qe
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "layers.json")
    ...     qe.save_embedding(qe.layer_code(qe.codes.five_qubit()), path)
    ...     qe.load_embedding(path)
    <Embedding [[5, 1]] -> [[709, 1]]>
    """
    name = file_name(path, "the file")
    max_qubits = require_integer("max_qubits", max_qubits, minimum=1)
    record = _record(name)
    is_unchanged = record.get("checksum") == checksum(record, _CHECKSUMMED)
    source = validated(read_record(f'{name}, "source"', record.get("source")))
    if (record.get("cone") is None) == (record.get("grid") is None):
        raise QembedError(f'{name}: expected either "cone" or "grid"')
    kind, keys, read = (
        ("cone", cones.CONE_KEYS, cones.read_cone)
        if record.get("grid") is None
        else ("grid", cones.GRID_KEYS, cones.read_grid)
    )
    inputs = own_object(where := f'{name}, "{kind}"', record[kind], keys)
    try:
        embedding = read(source, inputs, max_qubits)
    except QembedError as error:
        raise QembedError(f"{where}: {error}") from None
    if isinstance(embedding, Gadget):
        embedding = _with_claims(embedding, name, record, is_unchanged)
    if record.get("checksum") is not None and not is_unchanged:
        _warn(
            f"{name} was changed after it was saved, but still holds an embedding; if that was "
            'meant, set "checksum" to null'
        )
    return embedding


def is_embedding_file(path: str | os.PathLike[str]) -> bool:
    """Whether this looks like a file of `save_embedding`, damaged or not, by its start alone."""
    try:
        if not os.path.isfile(name := file_name(path, "the file")):  # a pipe can be read only once
            return False
        with open(name, "rb") as file:
            start = file.read(_GLANCE)
    except (OSError, QembedError):
        return False
    return bool(_MARK.search(start.replace(b"\0", b"")))  # as good as decoding UTF-16 or UTF-32


def _record(name: str) -> dict[str, Any]:
    records = json_records(name, decode(name, content(name)))
    record = records[0][1] if len(records) == 1 else None
    found = record.get("format") if isinstance(record, dict) else None
    if found != codes.EMBEDDING_FORMAT:
        fix = (
            "it is a code, so use load_code"
            if found == codes.FORMAT
            else "save_embedding writes one"
        )
        raise QembedError(
            f'{name} is no JSON object with "format": "{codes.EMBEDDING_FORMAT}"; {fix}'
        )
    assert isinstance(record, dict)
    known_version(name, record, "embedding", VERSION)
    return own_object(name, record, ("format", "version", "checksum", *_CHECKSUMMED))


def _with_claims(gadget: Gadget, name: str, record: dict[str, Any], is_unchanged: bool) -> Gadget:
    target, proved, expansion = (
        None
        if record.get(key) is None
        else whole(f'{name}, "{key}"', record[key], most=gadget.code.n)
        for key in _CLAIMS
    )
    claimed = replace(gadget, target_distance=target, proved_up_to=proved, expansion=expansion)
    try:
        if not is_unchanged:
            require_target_distance(claimed)
        for effort in _EFFORTS["unchanged" if is_unchanged else "edited"]:
            checked = with_proof_again(claimed, effort)
            if (checked.proved_up_to, checked.expansion) == (proved, expansion):
                return checked
    except QembedError as error:
        raise QembedError(f"{name}: {error}") from None
    lost = "expansion" if checked.proved_up_to == proved else "proved_up_to"
    _warn(f'{name}: "{lost}" is {record[lost]}, but that could not be proved again, and is dropped')
    return checked


def _warn(message: str) -> None:
    warn(message)

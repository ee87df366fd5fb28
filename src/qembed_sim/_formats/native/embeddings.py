"""Embeddings as JSON. Every version that was ever written must stay readable."""

import os
import re
from dataclasses import replace
from typing import Any

from qembed_sim._codes.stabilizer_code import StabilizerCode, require_code
from qembed_sim._embedding.embedding import Embedding, Gadget
from qembed_sim._embedding.extractor.hardware import Extractor, FixedGadget
from qembed_sim._embedding.layers.assemble import LayerEmbedding
from qembed_sim._embedding.layers.grid import MAX_QUBITS
from qembed_sim._embedding.surgery.given import require_target_distance, with_proof_again
from qembed_sim._formats.file_checks import prefixing_errors
from qembed_sim._formats.foreign.json_files import json_records
from qembed_sim._formats.foreign.pauli_text import sparse_strings
from qembed_sim._formats.interpret import validated
from qembed_sim._formats.limits import read_bytes, require_within
from qembed_sim._formats.load import file_name
from qembed_sim._formats.native import codes, cones, extractors
from qembed_sim._formats.read import file_text
from qembed_sim._formats.records import (
    OwnRecord,
    Whole,
    checksum,
    dumped,
    known_version,
    parse_record,
)
from qembed_sim._support.errors import QembedError, Shortfall, require_integer, warn
from qembed_sim._support.files import decode_text, write_text

VERSION = 2  # which adds extractors; anything else is still written as version 1
_CLAIMS = ("target_distance", "proved_up_to", "expansion")
_CHECKSUMMED = {1: ("source", "cone", "grid", *_CLAIMS), 2: ("source", "extractor", "measured")}
# The format, or what comes first once a tool has sorted the keys.
_MARK = re.compile(
    r'"qembed_sim\.embedding"|"cone":\s*{\s*"ancilla_qubits"|"grid":\s*{\s*"floor"|"extractor":\s*{\s*"timetables"'
)
_GLANCE = 4096  # bytes
# An unchanged file's proof was finished once, perhaps at a high effort. An edited one's may not be.
_EFFORTS_IF_UNCHANGED = (1, 4, 16, 64)
_EFFORTS_IF_EDITED = (1, 4)


class _Version1(OwnRecord):
    format: str
    version: Whole
    target_distance: Whole | None = None
    proved_up_to: Whole | None = None
    expansion: Whole | None = None
    cone: cones.ConeRecord | None = None
    grid: cones.GridRecord | None = None
    source: dict[str, Any]  # a code's record, which has a version of its own
    checksum: str | None = None


class _Version2(OwnRecord):
    format: str
    version: Whole
    extractor: extractors.ExtractorRecord
    measured: list[str] | None = None  # in the file of one of its gadgets
    source: dict[str, Any]
    checksum: str | None = None


def save_embedding(embedding: Embedding | Extractor, path: str | os.PathLike[str]) -> None:
    """Write a gadget, a layer code, an extractor or any other embedding as JSON, atomically.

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
    if not isinstance(embedding, Embedding | Extractor):
        fix = "use save_code" if hasattr(embedding, "stabilizers") else "give it first, then a path"
        raise QembedError(f"expected an Embedding, not a {type(embedding).__name__}; {fix}")
    name, source = file_name(path, "the file"), embedding.source
    require_within(name, qubits=source.n, rows=len(source.stabilizers))
    record = {"format": codes.EMBEDDING_FORMAT, **_parts(embedding)}
    record["source"] = codes.code_record(source)
    record["checksum"] = checksum(record, _CHECKSUMMED[record["version"]])
    text = dumped(record) + "\n"
    require_within(name, bytes=len(text))
    write_text(name, text)


def _parts(embedding: Embedding | Extractor) -> dict[str, Any]:
    if isinstance(embedding, Extractor):
        return {"version": 2, "extractor": extractors.extractor_record(embedding)}
    if isinstance(embedding, FixedGadget):
        return _parts(embedding.extractor) | {"measured": sparse_strings(embedding.cone.measured)}
    if isinstance(embedding, LayerEmbedding):
        return {"version": 1, "grid": cones.grid_record(embedding)}
    claims = _CLAIMS if isinstance(embedding, Gadget) else ()
    stated = {claim: getattr(embedding, claim) for claim in claims}
    return {"version": 1, **stated, "cone": cones.cone_record(embedding)}


def load_embedding(
    path: str | os.PathLike[str], *, max_qubits: int = MAX_QUBITS
) -> Embedding | Extractor:
    """Read what `save_embedding` wrote. The cone's conditions, and any proof, are checked again.

    Args:
        path: The file.
        max_qubits: A larger output is refused before anything is built.

    Returns:
        An embedding that gives the same code and circuits: a `Gadget`, if it measures something,
        or an `Extractor`.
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
    value = _json_object(name)
    version = known_version(name, value, "embedding", VERSION)
    record: _Version1 | _Version2
    record = (
        parse_record(name, _Version1, value)
        if version == 1
        else parse_record(name, _Version2, value)
    )
    is_unchanged = record.checksum == checksum(value, _CHECKSUMMED[version])
    source, shortfalls = validated(codes.read_code_record(f"{name}, source", record.source))
    warn(*record.unknown_keys(name), *shortfalls)
    if isinstance(record, _Version1):
        loaded: Embedding | Extractor = _read_embedding(
            name, source, record, is_unchanged, max_qubits
        )
    else:
        loaded = _read_extractor(name, source, record, is_unchanged)
    if record.checksum is not None and not is_unchanged:
        warn(
            f"{name} was changed after it was saved, but still holds an embedding; if that was "
            'meant, set "checksum" to null'
        )
    return loaded


def _read_extractor(
    name: str, source: StabilizerCode, record: _Version2, is_unchanged: bool
) -> Extractor | Gadget:
    effort = (_EFFORTS_IF_UNCHANGED if is_unchanged else _EFFORTS_IF_EDITED)[-1]
    warn(*record.extractor.unknown_keys(f"{name}, extractor"))
    with prefixing_errors(name):
        extractor, dropped = extractors.read_extractor(
            require_code(source), record.extractor, effort, is_unchanged=is_unchanged
        )
        warn(*(f"{name}: {each}" for each in dropped))
        if record.measured is None:
            return extractor
        return extractor.gadget(codes.read_paulis("measured", record.measured, source.n))


def _read_embedding(
    name: str, source: StabilizerCode, record: _Version1, is_unchanged: bool, max_qubits: int
) -> Embedding:
    if record.cone is not None and record.grid is None:
        warn(*record.cone.unknown_keys(f"{name}, cone"))
        with prefixing_errors(f"{name}, cone"):
            embedding = cones.read_cone(source, record.cone, max_qubits)
    elif record.grid is not None and record.cone is None:
        warn(*record.grid.unknown_keys(f"{name}, grid"))
        with prefixing_errors(f"{name}, grid"):
            embedding = cones.read_grid(require_code(source), record.grid, max_qubits)
    else:
        raise QembedError(f'{name}: expected either "cone" or "grid"')
    if isinstance(embedding, Gadget):
        with prefixing_errors(name):
            embedding, dropped = _with_claims(embedding, record, is_unchanged)
        if dropped:
            warn(f"{name}: {dropped}")
    return embedding


def is_embedding_file(path: str | os.PathLike[str]) -> bool:
    """Whether this looks like a file of `save_embedding`, damaged or not, by its start alone."""
    try:
        name = file_name(path, "the file")
        if not os.path.isfile(name):  # a pipe can be read only once
            return False
        with open(name, "rb") as file:
            start = file.read(_GLANCE)
    except (OSError, QembedError):
        return False
    return bool(_MARK.search(decode_text(start)))


def _json_object(name: str) -> dict[str, Any]:
    match json_records(name, file_text(name, read_bytes(name))):
        case [(_, {"format": codes.EMBEDDING_FORMAT} as value)]:
            return dict(value)
        case [(_, {"format": codes.CODE_FORMAT})]:
            fix = "it is a code, so use load_code"
        case _:
            fix = "save_embedding writes one"
    raise QembedError(f'{name} is no JSON object with "format": "{codes.EMBEDDING_FORMAT}"; {fix}')


def _with_claims(
    gadget: Gadget, record: _Version1, is_unchanged: bool
) -> tuple[Gadget, Shortfall | None]:
    """The gadget with those of the record's claims that can be proved again."""
    claims = record.model_dump(include=set(_CLAIMS))
    for key, claim in claims.items():
        if claim is not None and claim > gadget.code.n:
            raise QembedError(f'"{key}" must be from 0 to {gadget.code.n:,}, not {claim:,}')
    claimed = replace(gadget, **claims)
    if not is_unchanged:
        require_target_distance(claimed)
    efforts = _EFFORTS_IF_UNCHANGED if is_unchanged else _EFFORTS_IF_EDITED
    for effort in efforts:
        checked = with_proof_again(claimed, effort)
        if (checked.proved_up_to, checked.expansion) == (record.proved_up_to, record.expansion):
            return checked, None
    lost = "expansion" if checked.proved_up_to == record.proved_up_to else "proved_up_to"
    message = f'"{lost}" is {claims[lost]}, but that could not be proved again, and is dropped'
    return checked, Shortfall(message)

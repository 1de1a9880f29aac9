"""The container of a model file: a zip of one JSON document and of plain arrays.

A file may be damaged or forged, so every size that it declares is checked before it is trusted.
"""

import hashlib
import io
import json
import math
import os
import secrets
import struct
import zipfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from uqplugins.errors import ModelFileError

FORMAT = "uqplugins model"
VERSION = 2

_MANIFEST = "model.json"
_FLOAT64 = "<f8"
_INT64 = "<i8"
_BYTES_PER_NUMBER = 8
_COMPRESSIONS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_LARGEST_MANIFEST = 20_000_000  # Bytes. The numbers are in the arrays, so a real one is small.
# The most unpacked bytes per byte of the file. We write uncompressed, so this only limits a file
# that a user zips again. Fitted numbers compress little, but very repetitive ones could exceed it.
_LARGEST_INFLATION = 20
_HARMLESS_SIZE = 1_000_000  # Bytes or entries that may be allocated without any check.
_NPY_VERSION = (1, 0)

# What the zip, JSON and array readers raise on bytes that they cannot make sense of.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    EOFError,
    OverflowError,
    OSError,
    KeyError,
    ValueError,
    RuntimeError,
)


class Archive(NamedTuple):
    """A document of JSON values, and the arrays to which it refers by position."""

    document: dict[str, Any]
    arrays: list[np.ndarray]


def write_archive(path: Path, archive: Archive) -> None:
    """Write the file whole or not at all; an older file at ``path`` survives a failure."""
    arrays = [_in_stored_type(array) for array in archive.arrays]
    document = {"format": FORMAT, "version": VERSION, **archive.document}
    manifest = json.dumps(document | {"digest": _digest(document, arrays)}, allow_nan=False)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: the folder {path.parent} does not exist.")
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        _write_zip(draft, manifest, arrays)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_archive(path: Path) -> Archive:
    """Return the document and the arrays, or raise a `ModelFileError` if they fail a check.

    A file that declares far more data than its own size is refused before anything is unpacked.
    """
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as members:
                _check_members(members, path.stat().st_size)
                document = _read_manifest(members, path)
                count = sum(name.endswith(".npy") for name in members.namelist())
                arrays = [_read_array(_unpack(members, f"arrays/{n}.npy")) for n in range(count)]
            if document.pop("digest", None) != _digest(document, arrays):
                raise ModelFileError(f"{path} was altered after it was saved: its checksum fails.")
        except ModelFileError:
            raise
        except _DAMAGE as error:
            raise ModelFileError(
                f"{path} is truncated, damaged or not a uqplugins model: {error}"
            ) from error
    return Archive(document, arrays)


def _in_stored_type(array: np.ndarray) -> np.ndarray:
    """Convert to 64 bits, little-endian and row by row: the only layout that is read back."""
    is_integer = array.dtype.kind in "iu"
    return np.asarray(array, _INT64 if is_integer else _FLOAT64, order="C")


def _write_zip(path: Path, manifest: str, arrays: list[np.ndarray]) -> None:
    """Write a new zip, and return once it is on the disk."""
    with path.open("xb") as file:
        with zipfile.ZipFile(file, "w") as members:
            members.writestr(zipfile.ZipInfo(_MANIFEST), manifest)
            for number, array in enumerate(arrays):
                with members.open(f"arrays/{number}.npy", "w", force_zip64=True) as member:
                    np.lib.format.write_array(member, array)
        file.flush()
        os.fsync(file.fileno())


def _digest(document: dict[str, Any], arrays: list[np.ndarray]) -> str:
    """Return the SHA-256 of the document, and of each array's type, shape and numbers."""
    digest = hashlib.sha256(json.dumps(document, sort_keys=True).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _check_members(members: zipfile.ZipFile, file_size: int) -> None:
    """Refuse a zip that declares too much data, or that needs a decompressor of another kind."""
    declared_size = sum(member.file_size for member in members.infolist())
    if declared_size > _LARGEST_INFLATION * file_size + _HARMLESS_SIZE:
        raise ValueError("it declares far more data than it holds")
    if any(member.compress_type not in _COMPRESSIONS for member in members.infolist()):
        raise ValueError("it is compressed by an unknown method")


def _unpack(members: zipfile.ZipFile, name: str) -> bytes:
    """Return a member. Unless it is told a size, zipfile inflates a gigabyte before it checks."""
    with members.open(name) as member:
        return member.read(members.getinfo(name).file_size)


def _read_manifest(members: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    if members.getinfo(_MANIFEST).file_size > _LARGEST_MANIFEST:
        raise ValueError("its description is too large")
    document = json.loads(_unpack(members, _MANIFEST))
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError("it is of another format")
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError("it has no format version")
    if version > VERSION:
        raise ModelFileError(
            f"{path} has format version {version}, which is newer than the {VERSION} that this "
            "release reads. Upgrade uqplugins."
        )
    return document


def _read_array(raw: bytes) -> np.ndarray:
    """Read a ``.npy`` member. numpy's own reader would allocate whatever its header declares."""
    stream = io.BytesIO(raw)
    if np.lib.format.read_magic(stream) != _NPY_VERSION:
        raise ValueError("an array has an unknown header")
    try:
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    except Exception as error:  # numpy lets its tokenizer's own errors through.
        raise ValueError("an array has a damaged header") from error
    data_size = len(raw) - stream.tell()
    is_our_type = dtype.str in (_FLOAT64, _INT64) and not by_column
    fills_the_member = _BYTES_PER_NUMBER * math.prod(shape) == data_size
    # An empty array holds nothing, yet one of its axes could be long enough to hang a loop.
    has_sane_axes = max(shape, default=0) <= max(data_size, _HARMLESS_SIZE)
    if not (is_our_type and fills_the_member and has_sane_axes):
        raise ValueError("an array is not of the type or size that it declares")
    return np.frombuffer(raw, dtype, offset=stream.tell()).reshape(shape).copy()

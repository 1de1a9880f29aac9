"""The container of a model file: a zip of one JSON document and of plain arrays."""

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
from typing import Any

import numpy as np

from uqplugins.errors import ModelFileError

FORMAT, VERSION = "uqplugins model", 1
_MANIFEST = "model.json"
_LARGEST_MANIFEST = 20_000_000
_DTYPES = ("<f8", "<i8")
_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


def write_archive(path: Path, document: dict[str, Any], arrays: list[np.ndarray]) -> None:
    """Write the file whole or not at all; an older file at ``path`` survives a failure."""
    arrays = [np.asarray(array, _DTYPES[array.dtype.kind in "iu"], order="C") for array in arrays]
    document = {"format": FORMAT, "version": VERSION, **document}
    manifest = json.dumps(document | {"digest": _digest(document, arrays)}, allow_nan=False)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot save {path}: the folder {path.parent} does not exist.")
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.tmp")
    try:
        with draft.open("xb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(zipfile.ZipInfo(_MANIFEST), manifest)
                for number, array in enumerate(arrays):
                    with archive.open(f"arrays/{number}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, array)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_archive(path: Path) -> tuple[dict[str, Any], list[np.ndarray]]:
    """Return the document and the arrays, using no more memory than the file's size warrants."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                if sum(m.file_size for m in archive.infolist()) > 20 * path.stat().st_size + 1e6:
                    raise ValueError("it declares far more data than it holds")
                if any(m.compress_type not in _METHODS for m in archive.infolist()):
                    raise ValueError("it is compressed by an unknown method")
                document = _read_manifest(archive, path)
                count = sum(name.endswith(".npy") for name in archive.namelist())
                arrays = [_read_array(archive.read(f"arrays/{n}.npy")) for n in range(count)]
            if document.pop("digest", None) != _digest(document, arrays):
                raise ModelFileError(f"{path} was altered after it was saved: its checksum fails.")
            return document, arrays
        except ModelFileError:
            raise
        except (
            zipfile.BadZipFile,
            zlib.error,
            EOFError,
            OverflowError,
            struct.error,
            OSError,
            KeyError,
            ValueError,
            RuntimeError,
        ) as error:
            raise ModelFileError(
                f"{path} is truncated, damaged or not a uqplugins model: {error}"
            ) from error


def _digest(document: dict[str, Any], arrays: list[np.ndarray]) -> str:
    digest = hashlib.sha256(json.dumps(document, sort_keys=True).encode())
    for array in arrays:
        digest.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


def _read_manifest(archive: zipfile.ZipFile, path: Path) -> dict[str, Any]:
    if archive.getinfo(_MANIFEST).file_size > _LARGEST_MANIFEST:
        raise ValueError("its description is too large")
    document = json.loads(archive.read(_MANIFEST))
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
    stream = io.BytesIO(raw)
    if np.lib.format.read_magic(stream) != (1, 0):
        raise ValueError("an array has an unknown header")
    try:
        shape, by_column, dtype = np.lib.format.read_array_header_1_0(stream)
    except Exception as error:  # numpy lets its tokenizer's own errors through.
        raise ValueError("an array has a damaged header") from error
    size = len(raw) - stream.tell()
    if (
        dtype.str not in _DTYPES
        or by_column
        or 8 * math.prod(shape) != size
        or max(shape, default=0) > max(size, 1e6)
    ):
        raise ValueError("an array is not of the type or size that it declares")
    return np.frombuffer(raw, dtype, offset=stream.tell()).reshape(shape).copy()

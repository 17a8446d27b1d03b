"""An .npz file with a JSON header, read without trusting what it declares."""

import io
import json
import math
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from liedp._support.checks import Array
from liedp._support.files import atomic_write
from liedp._support.resources import free_memory

_ZIP = b"PK\x03\x04"
# Deflate cannot shrink anything by more than this factor.
_DENSEST = 1032


class DamageError(Exception):
    """What is wrong with a file, in words that can follow its name."""


@dataclass(frozen=True)
class Archive:
    """A header of plain JSON values, and named arrays."""

    header: Mapping[str, Any]
    arrays: Mapping[str, Array]

    def __or__(self, other: "Archive") -> "Archive":
        """The entries of both, with the other's where they share a name."""
        return Archive({**self.header, **other.header}, {**self.arrays, **other.arrays})

    def write(self, path: str | os.PathLike[str]) -> None:
        """Replace the file at `path`, once the new one is whole."""
        header = np.array(json.dumps(self.header, allow_nan=False))
        members: dict[str, Any] = {"header": header, **self.arrays}
        with atomic_write(path) as file:  # given a name, NumPy would add a suffix to it
            np.savez(file, **members)

    def array(self, name: str, *shape: int | None, dtype: Any = float) -> Array:
        """The finite array `name`, which must have this shape; None stands for any length."""
        if name not in self.arrays:
            raise DamageError(f"the array {name!r} is missing")
        array = self.arrays[name]
        if array.ndim != len(shape) or any(
            got == 0 or want not in (None, got)
            for got, want in zip(array.shape, shape, strict=True)
        ):
            wanted = str(shape).replace("None", "n")
            raise DamageError(f"the array {name!r} has shape {array.shape}, not {wanted}")
        if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
            raise DamageError(f"the array {name!r} must hold finite numbers")
        return array.astype(dtype, copy=False)

    def order(self, name: str, rows: Array) -> Array | slice:
        """The index that puts the rows of the array `name` in the order of these `rows` (n, k)."""
        saved = self.array(name, *rows.shape)
        if np.abs(saved - rows).max() <= 1e-10:
            return slice(None)
        distances, order = scipy.spatial.KDTree(saved).query(rows)
        if distances.max() > 1e-10:
            raise DamageError(f"its {name} are not those of its scheme")
        return order


def read(path: str | os.PathLike[str], format: str, newest: int) -> Archive:
    """Read a file whose header names this `format`, in a version up to `newest`."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name, as a string or a Path, got {path!r}")
    name = repr(os.fspath(path))
    with open(path, "rb") as file:
        if not _ZIP.startswith(file.read(len(_ZIP))):
            raise ValueError(f"{name} is not a saved {format}: it is not an .npz file")
        try:
            archive = zipfile.ZipFile(file)
        except Exception:  # zipfile has a different exception for each kind of damage
            raise ValueError(
                f"{name} is truncated or damaged: the index that ends an .npz file cannot be read"
            ) from None
        size = os.fstat(file.fileno()).st_size
        members = {entry.filename.removesuffix(".npy"): entry for entry in archive.infolist()}
        header = None
        if "header" in members:
            header = _json(_member(archive, members.pop("header"), size))
        if not isinstance(header, dict) or header.get("format") != format:
            raise ValueError(f"{name} is not a saved {format}: it has no header that says so")
        # The version comes first, since a newer format may store its arrays in any way.
        version = header.get("version")
        if type(version) is not int or version < 1:
            raise DamageError(f"its format version is {version!r}")
        if version > newest:
            raise ValueError(
                f"{name} is in format version {version}, which is newer than this release of "
                f"liedp reads (up to {newest}); upgrade liedp"
            )
        return Archive(header, {key: _member(archive, e, size) for key, e in members.items()})


def _json(array: Array) -> object:
    try:
        return json.loads(array.item())
    except (TypeError, ValueError, RecursionError):
        return None


def _member(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, file_size: int) -> Array:
    """One array. Nothing is allocated on the word of a size that the file cannot back."""
    what = f"the array {entry.filename.removesuffix('.npy')!r}"
    packing = 1 if entry.compress_type == zipfile.ZIP_STORED else _DENSEST
    if entry.file_size > packing * file_size:
        raise DamageError(f"{what} declares a size of {entry.file_size:,} bytes, past the file's")
    if entry.file_size > 1e7 and 2 * entry.file_size > free_memory():
        raise ValueError(
            f"{what} in {archive.filename!r} has a size of {entry.file_size / 1e9:,.1f} GB; "
            f"reading it takes twice that, and {free_memory() / 1e9:,.1f} GB of memory is free"
        )
    npy = np.lib.format
    try:
        with archive.open(entry) as member:
            stream = io.BytesIO(member.read(entry.file_size))  # which checks the CRC
        old = npy.read_magic(stream) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    except MemoryError:
        raise
    except Exception as error:
        raise DamageError(f"{what} cannot be read ({error})") from None
    if dtype.hasobject:
        raise DamageError(f"{what} holds pickled objects, which are never read")
    declared, held = math.prod(shape) * dtype.itemsize, entry.file_size - stream.tell()
    if declared != held or min(shape, default=0) < 0:
        raise DamageError(f"{what} declares the shape {shape}, and its size is {held:,} bytes")
    stream.seek(0)
    try:
        return npy.read_array(stream, allow_pickle=False)
    except (ValueError, OverflowError) as error:
        raise DamageError(f"{what} cannot be read ({error})") from None

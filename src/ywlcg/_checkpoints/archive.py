"""Reads an .npz without trusting it.

np.load stops where a member's header says that the data end, which may be short of the point at
which zipfile checks the CRC. It also allocates whatever a header declares, and never looks at a
member that nobody asks for.
"""

import io
import math
import zipfile
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from .._arguments.arrays import Array

_CHUNK = 2**18
_BEFORE_HEADER = 10  # bytes before an .npy header: the magic string, version and header length
# Our headers take up to 320 bytes. Python's parser raises MemoryError on some long ones.
_LONGEST_HEADER = 1024
# The record that ends a zip file without a comment: its length, its signature, and where it stores
# the number of members.
_END_LENGTH, _END_SIGNATURE, _END_COUNT = 22, b"PK\5\6", slice(10, 12)


def _declared_count(stream: BinaryIO) -> int:
    stream.seek(-_END_LENGTH, io.SEEK_END)
    end = stream.read(_END_LENGTH)
    if not end.startswith(_END_SIGNATURE):
        raise ValueError("it does not end with its directory")
    return int.from_bytes(end[_END_COUNT], "little")


@lru_cache(maxsize=32)  # parsing is slow, and most fields share a few headers
def _parse(header: bytes) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    stream = io.BytesIO(header)
    if npy.read_magic(stream) != (1, 0):
        raise ValueError("a field has an unknown kind of header")
    return npy.read_array_header_1_0(stream, max_header_size=_LONGEST_HEADER)


class Archive(Mapping[str, Array]):
    """The arrays of an uncompressed .npz, each read when it is asked for.

    Every member is verified on opening, and no array is larger than `size`, the file's own.
    """

    def __init__(self, stream: BinaryIO) -> None:
        self.size = stream.seek(0, io.SEEK_END)
        self._zip = zipfile.ZipFile(stream)
        self._members = {each.filename.removesuffix(".npy"): each for each in self._zip.infolist()}
        # No CRC covers the directory, where one wrong length hides the entries that follow it.
        if len(self._members) != _declared_count(stream):
            raise ValueError("its directory has lost a field")
        if sum(member.file_size for member in self._members.values()) > self.size:
            raise ValueError("its fields declare more bytes than it has, or are compressed")
        for member in self._members.values():
            self._verify(member)

    def _verify(self, member: zipfile.ZipInfo) -> None:
        if member.compress_type != zipfile.ZIP_STORED:
            raise ValueError(f"{member.filename} is compressed")
        if member.compress_size != member.file_size or not 0 <= member.header_offset < self.size:
            raise ValueError(f"its directory misplaces {member.filename}")
        # Opening compares the name in the directory with the member's own copy of it.
        with self._zip.open(member) as data:
            while data.read(_CHUNK):
                pass

    def __getitem__(self, name: str) -> Array:
        member = self._members[name]
        with self._zip.open(member) as data:
            start = data.read(_BEFORE_HEADER)
            shape, by_columns, dtype = _parse(
                start + data.read(int.from_bytes(start[-2:], "little"))
            )
            length = member.file_size - data.tell()
            if math.prod(shape) * dtype.itemsize != length or dtype.itemsize == 0:
                raise ValueError(f"{name} does not hold the shape {shape} that it declares")
            raw = np.empty(length, np.uint8)
            for at in range(0, length, _CHUNK):
                raw.data[at : at + _CHUNK] = data.read(_CHUNK)
        return raw.view(dtype).reshape(shape, order="F" if by_columns else "C")

    def __contains__(self, name: object) -> bool:
        return name in self._members  # Mapping's default would read the array

    def __iter__(self) -> Iterator[str]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

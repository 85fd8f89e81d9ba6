"""Reading and damaging the sparse files that stand in for an OSD's devices."""

import errno
import hashlib
import os
import pathlib
from collections.abc import Iterator

from harness.system import KIB

BLOCK_BYTES = 4 * KIB


def _extents(path: pathlib.Path) -> Iterator[tuple[int, bytes]]:
    with open(path, "rb") as file:
        end = 0
        while True:
            try:
                start = os.lseek(file.fileno(), end, os.SEEK_DATA)
            except OSError as error:
                if error.errno != errno.ENXIO:
                    raise
                return
            end = os.lseek(file.fileno(), start, os.SEEK_HOLE)
            yield start, os.pread(file.fileno(), end - start, start)


def fingerprint(path: pathlib.Path) -> str:
    digest = hashlib.md5()
    for start, data in _extents(path):
        for at in range(0, len(data), BLOCK_BYTES):
            # Whether zeros count as a hole depends on what the kernel has cached.
            block = data[at:at + BLOCK_BYTES]
            if block.count(0) != len(block):
                digest.update(b"%d" % (start + at) + block)
    return digest.hexdigest()


def flip_bit(path: pathlib.Path, offset: int) -> None:
    with open(path, "r+b", buffering=0) as file:
        (byte,) = os.pread(file.fileno(), 1, offset)
        os.pwrite(file.fileno(), bytes([byte ^ 0x10]), offset)
        os.fsync(file.fileno())


def damage(path: pathlib.Path, needle: bytes) -> int:
    """Flips a bit in each occurrence of `needle`. Returns how many there were."""
    found = []
    for start, data in _extents(path):
        at = -1
        while (at := data.find(needle, at + 1)) >= 0:
            found.append(start + at)
    for offset in found:
        flip_bit(path, offset)
    return len(found)

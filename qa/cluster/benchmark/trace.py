"""Block traces in the CSV format of MSR Cambridge.

A line is Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime, unless a header names the
columns. Only Type, Offset and Size are needed.
"""

import codecs
import csv
import itertools
import pathlib
import random
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from harness.system import KIB, MIB

_COLUMNS = ["timestamp", "hostname", "disknumber", "type", "offset", "size", "responsetime"]
_NEEDED = ("type", "offset", "size")
_MAX_TITLE_LINES = 10
_SIZE_WEIGHTS = {4 * KIB: 55, 8 * KIB: 20, 16 * KIB: 13, 32 * KIB: 6, 64 * KIB: 6}
_RANDOM_SHARE = 0.8
_WRITE_SHARE = 0.7
_SKEW = 0.99


class Request(NamedTuple):
    action: str  # "read" or "write"
    offset: int
    size: int


def _check_header(row: list[str]) -> None:
    for name in _NEEDED:
        if row.count(name) != 1:
            how = "several columns" if name in row else "no column"
            raise ValueError(f"the header has {how} {name.title()}; it has: {', '.join(row)}")


def _is_header(row: list[str]) -> bool:
    return sum(name in row for name in _COLUMNS) >= 2


def _is_title(row: list[str]) -> bool:
    filled = [field for field in row if field]
    return len(filled) < len(_COLUMNS) and "read" not in row and "write" not in row


def _parse(row: list[str], columns: list[str]) -> Request:
    needed = [columns.index(name) for name in _NEEDED]
    if len(row) != len(columns):
        hint = "; a header can name other columns" if columns is _COLUMNS else ""
        raise ValueError(f"expected {len(columns)} fields, found {len(row)}{hint}")
    action, offset, size = (row[index] for index in needed)
    if action not in ("read", "write"):
        raise ValueError(f"the type {action!r} in field {needed[0] + 1} is neither Read nor Write")
    for name, text in (("offset", offset), ("size", size)):
        if not (text.isascii() and text.isdigit()):
            raise ValueError(f"the {name} {text!r} is not a whole number of bytes")
    return Request(action, int(offset), int(size))


def _requests(rows: Iterable[list[str]]) -> Iterator[Request]:
    columns, titles_left = _COLUMNS, _MAX_TITLE_LINES
    for fields in rows:
        row = [field.strip().lower() for field in fields]
        if not any(row):
            continue
        if _is_header(row):
            _check_header(row)
            columns, titles_left = row, 0
            while not columns[-1]:
                columns.pop()
        elif titles_left > 0 and _is_title(row):
            titles_left -= 1
        else:
            titles_left = 0
            while len(row) > len(columns) and not row[-1]:
                row.pop()
            yield _parse(row, columns)


def read(path: pathlib.Path) -> Iterator[Request]:
    """Passes over title lines, empty lines and requests of no bytes."""
    with open(path, "rb") as probe:
        wide = probe.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    encoding = "utf-16" if wide else "utf-8-sig"
    with open(path, encoding=encoding, errors="replace", newline="") as file:
        delimiter = max(",;\t", key=file.read(4 * KIB).count)
        file.seek(0)
        rows = csv.reader(file, delimiter=delimiter, skipinitialspace=True)
        try:
            yield from (request for request in _requests(rows) if request.size > 0)
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{path}, line {rows.line_num}: {error}") from None


def generate(count: int, image_bytes: int, seed: int = 1) -> Iterator[Request]:
    """Mostly 4 to 16 KiB and 80% random, with a Zipf skew over stretches of 1 MiB."""
    generator = random.Random(seed)
    stretches = list(range(image_bytes // MIB))
    generator.shuffle(stretches)
    ranks = list(itertools.accumulate((rank + 1) ** -_SKEW for rank in range(len(stretches))))
    end = 0
    for _ in range(count):
        (size,) = generator.choices(list(_SIZE_WEIGHTS), list(_SIZE_WEIGHTS.values()))
        if generator.random() < _RANDOM_SHARE:
            (stretch,) = generator.choices(stretches, cum_weights=ranks)
            end = stretch * MIB + generator.randrange(0, MIB, 4 * KIB)
        offset = min(end, image_bytes - size)
        end = offset + size
        yield Request("write" if generator.random() < _WRITE_SHARE else "read", offset, size)


def write(path: pathlib.Path, requests: Iterable[Request]) -> None:
    with open(path, "x") as file:
        for number, (action, offset, size) in enumerate(requests):
            print(number * 10_000, "made", 0, action.title(), offset, size, 0, sep=",", file=file)


def write_fio_log(path: pathlib.Path, requests: Iterable[Request], image_bytes: int) -> int:
    """Offsets wrap around at the image's end. Returns how many requests there were."""
    count = 0
    with open(path, "w") as file:
        file.write("fio version 2 iolog\nimage add\nimage open\n")
        for count, (action, offset, size) in enumerate(requests, 1):
            if size > image_bytes:
                raise ValueError(f"request {count} has {size} bytes, more than the image")
            print("image", action, min(offset % image_bytes, image_bytes - size), size, file=file)
        file.write("image close\n")
    return count

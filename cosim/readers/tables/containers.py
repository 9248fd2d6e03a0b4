"""Takes a table out of its archive, and names the formats that are not read."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from functools import lru_cache
from pathlib import PurePosixPath
from typing import IO

from cosim import limits
from cosim.errors import InputError, brief
from cosim.readers.tables.model import Notes

ZIP = b"PK\x03\x04"
_DEEPEST = 3
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".parquet", ".epw", ".gz", ".zip")
_NOT_DATA = re.compile(r"read_?me|licen[cs]e|metadat", re.IGNORECASE)
_DAMAGED = (
    OSError,
    EOFError,
    ValueError,
    zipfile.BadZipFile,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
)
_SAVE, _EXPORT = "Save it as xlsx or CSV.", "Export the series as CSV."
_UNPACK = "Unpack it, and name the table."
_TEXT = rb"(?:\xef\xbb\xbf)?\s*"
_UNREAD = (
    (rb"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls), or one with a password", _SAVE),
    (rb"PK.{28}mimetypeapplication/vnd\.oasis", "an OpenDocument file (.ods)", _SAVE),
    (rb"%PDF", "a PDF", "Download the data as CSV."),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"\x89HDF|CDF[\x01\x02\x05]", "a NetCDF or HDF5 file", _EXPORT),
    (rb"GRIB...[\x01\x02]", "a GRIB file", _EXPORT),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", "Save it as Parquet or CSV."),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"MATLAB \d\.\d MAT", "a MATLAB file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy file", _EXPORT),
    (rb"\x80[\x04\x05]\x95", "a Python pickle", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff", "an image", "Download the data as CSV."),
    (_TEXT + rb"(?i:<!doctype html|<html|<table)", "a web page (HTML)", "Save its table as CSV."),
    (_TEXT + rb"<(?:\?xml|[\w:]+\s+xmlns)", "XML", "Download or export the data as CSV."),
    (_TEXT + rb'(?:\[\s*)?\{\s*"|\[\s*\[', "JSON", "Download or export the data as CSV."),
    (rb"UNA:\+|UNB\+", "an EDIFACT message (MSCONS)", _EXPORT),
    (rb" \d{5} .{22} \w\w +-?\d+ [NS] ", "a TMY2 weather file", "Use the site's EPW or TMY3 file."),
    (rb"100,NEM13,", "a NEM13 file of meter readings", "Ask for the interval data, NEM12."),
)


@lru_cache(maxsize=2)
def unpacked(content: bytes, name: str) -> bytes:
    """Text, a workbook or Parquet."""
    notes = Notes(name)
    for _ in range(_DEEPEST + 1):
        for pattern, kind, fix in _UNREAD:
            if re.match(pattern, content[:1000], re.DOTALL):
                raise notes.error(f"is {kind}, which is not read. {fix}")
        try:
            inner = _inside(content, notes)
        except InputError:
            raise
        except _DAMAGED as error:
            raise notes.error(
                "is an archive or workbook that is damaged or has a password. "
                "Download it again, or unpack it."
            ) from error
        if inner is None:
            return content
        content = inner
    raise notes.error(f"has archives over {_DEEPEST} deep, the limit. {_UNPACK}")


def _inside(content: bytes, notes: Notes) -> bytes | None:
    packed = io.BytesIO(content)
    if content.startswith(b"\x1f\x8b"):
        return _limited(gzip.GzipFile(fileobj=packed), notes)
    if re.match(rb"BZh\d1AY", content):
        return _limited(bz2.BZ2File(packed), notes)
    if content.startswith(b"\xfd7zXZ"):
        return _limited(lzma.LZMAFile(packed), notes)
    if not content.startswith((ZIP, b"PK\x05\x06")):
        return None
    with zipfile.ZipFile(packed) as archive:
        names = archive.namelist()
        if "xl/workbook.xml" in names:
            return None
        if "xl/workbook.bin" in names:
            raise notes.error(f"is a binary Excel workbook (.xlsb), which is not read. {_SAVE}")
        return _limited(archive.open(_only_table(names, notes)), notes)


def _only_table(names: list[str], notes: Notes) -> str:
    files = [n for n in names if not n.endswith("/") and not PurePosixPath(n).name.startswith(".")]
    tables = [name for name in files if name.lower().endswith(_TABLES)] or files
    tables = [name for name in tables if not _NOT_DATA.search(name)] or tables
    if not tables:
        raise notes.error("is an empty zip archive. Download it again.")
    if len(tables) > 1:
        listed = ", ".join(map(brief, tables[:5]))
        raise notes.error(f"is a zip archive of {len(tables):,} files, such as {listed}. {_UNPACK}")
    return tables[0]


def _limited(stream: IO[bytes] | io.BufferedIOBase, notes: Notes) -> bytes:
    """Counts what comes out, as the size that an archive declares may be false."""
    whole = io.BytesIO()
    with stream:
        while block := stream.read(1 << 22):
            if whole.tell() + len(block) > limits.FILE_BYTES:
                most = limits.FILE_BYTES // 10**6
                raise notes.error(f"unpacks to over {most} MB, the limit. Cut it.")
            whole.write(block)
    return whole.getvalue()

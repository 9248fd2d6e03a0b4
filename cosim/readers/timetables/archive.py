"""The tables of a GTFS feed, in a zip or a folder, as rows of text."""

import csv
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from operator import itemgetter
from pathlib import Path, PurePosixPath

from cosim import limits
from cosim.errors import InputError, shown_path
from cosim.readers.files import decode, read_bytes

_TABLES = ("agency", "calendar", "calendar_dates", "frequencies", "routes", "shapes", "stops")
_FILES = frozenset(f"{table}.txt" for table in (*_TABLES, "stop_times", "trips"))
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, RuntimeError, ValueError, OverflowError),
)

Rows = Iterator[tuple[str, ...]]


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\3\4", b"PK\5\6"))


def _feed_among(paths: Sequence[str], name: str) -> dict[str, str]:
    """The path of each table, from the topmost folder that holds trips.txt."""
    parsed = {path: PurePosixPath(path.replace("\\", "/")) for path in paths}
    folders = {one.parent for one in parsed.values() if one.name.lower() == "trips.txt"}
    if not folders:
        raise InputError(
            f"{name}: holds no trips.txt. Name a GTFS feed; unpack a zip that holds further zips."
        )
    depth = min(len(folder.parts) for folder in folders)
    top = sorted(folder for folder in folders if len(folder.parts) == depth)
    if len(top) > 1:
        raise InputError(f"{name}: holds several feeds, in {top[0]} and {top[1]}. Name one folder.")
    tables = {one.name.lower(): path for path, one in parsed.items() if one.parent == top[0]}
    return {table: tables[table] for table in sorted(_FILES & tables.keys())}


def _check_size(size_bytes: int, name: str) -> None:
    if size_bytes > limits.FEED_UNPACKED_BYTES:
        raise InputError(
            f"{name}: unpacks to more than {limits.FEED_UNPACKED_BYTES // 10**6:,} MB, the limit. "
            "Cut the feed down to the routes that you need."
        )


def pack(folder: Path) -> bytes:
    """A folder's tables as one zip, which is the same whenever they are."""
    name, packed = shown_path(folder), io.BytesIO()
    try:
        found = [str(path) for depth in range(3) for path in folder.glob("*/" * depth + "*.*")]
        tables = _feed_among(found, name)
        _check_size(sum(Path(path).stat().st_size for path in tables.values()), name)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from error
    with zipfile.ZipFile(packed, "w") as archive:
        for table, path in tables.items():
            entry = zipfile.ZipInfo(table)
            entry.create_system = 3  # not that of this machine
            content = read_bytes(path, limits.FEED_UNPACKED_BYTES)
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED, compresslevel=1)
    return packed.getvalue()


class Archive:
    def __init__(self, content: bytes, name: str, encoding: str | None) -> None:
        self.name, self._encoding = name, encoding
        self.assumed_encoding: list[str] = []
        with self._unpacking():
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        _check_size(sum(entry.file_size for entry in self._zip.infolist()), name)
        self._paths = _feed_among(self._zip.namelist(), name)

    @contextmanager
    def _unpacking(self) -> Iterator[None]:
        try:
            yield
        except _DAMAGE as error:
            raise InputError(
                f"{self.name}: the zip is damaged, locked or packed in an unusual way. "
                "Download it again, or unpack it and name the folder."
            ) from error

    def _lines(self, table: str) -> io.TextIOWrapper:
        content = b""
        if table in self._paths:
            entry = self._zip.getinfo(self._paths[table])
            with self._unpacking():
                # Only these are unpacked in bounded steps, whatever size the zip declares.
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError
                with self._zip.open(entry) as file:
                    content = file.read(entry.file_size + 1)
        if not content.isascii() or b"\0" in content[:400]:
            text, assumed = decode(content, f"{self.name}: {table}", self._encoding)
            self.assumed_encoding += [table] * assumed
            content = text.encode(errors="replace")
        return io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")

    @contextmanager
    def rows(self, table: str, columns: str, *, required: bool = True) -> Iterator[Rows]:
        """The cells of `columns`, of which those with `?` may be missing.

        A `ValueError` that is raised while a row is in hand gets the row's line.
        """
        reader = csv.reader(self._lines(table), skipinitialspace=True)
        where = f"{self.name}: {table}"
        try:
            header = [cell.strip().lower() for cell in next(filter(any, reader), [])]
            if required and not header:
                raise InputError(f"{where} is missing or empty. A GTFS feed needs it.")
            for column in columns.split():
                if header and not column.endswith("?") and column not in header:
                    raise InputError(f"{where}: has no column {column}. Add it, after a comma.")
            names = columns.replace("?", "").split()
            pick = itemgetter(*(header.index(one) if one in header else -1 for one in names), -1)
            padding = [""] * (len(header) + 1)
            yield (tuple(map(str.strip, pick(row + padding)[:-1])) for row in reader if any(row))
        except InputError:
            raise
        except csv.Error as error:
            raise InputError(
                f"{where}, line {reader.line_num}: a quote is open. Close it."
            ) from error
        except ValueError as error:
            raise InputError(f"{where}, line {reader.line_num}: {error}") from error

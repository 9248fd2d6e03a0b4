"""The sheets of an xlsx workbook as tab-separated text, so that one reader serves all files."""

import csv
import io
import re
import zipfile
from datetime import date, datetime, time, timedelta
from functools import lru_cache

from python_calamine import CalamineWorkbook

from cosim import limits
from cosim.errors import InputError

_CELL = re.compile(rb"""\sr=["']([A-Za-z]+)([0-9]+)["'][^<>/]{0,200}>""")


@lru_cache(maxsize=2)
def sheet_texts(content: bytes, name: str) -> dict[str, str]:
    try:
        _check_size(content, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {sheet: _text(book, sheet) for sheet in book.sheet_names}
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a panic in the reader's Rust is no Exception
        raise InputError(
            f"{name}: is not a readable xlsx workbook. Unpack it if it is an archive, "
            "or save it again."
        ) from error


def _check_size(content: bytes, name: str) -> None:
    """A sheet is held as a full rectangle, so one far cell can take all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        archive.getinfo("xl/workbook.xml")
        if sum(part.file_size for part in archive.infolist()) > limits.FILE_BYTES:
            most = limits.FILE_BYTES // 10**6
            raise InputError(
                f"{name}: unpacks to over {most} MB, the limit. Save one sheet as CSV."
            )
        cells = 0
        for part in archive.infolist():
            width = height = 0
            with archive.open(part) as stream:
                tail = b""
                while block := stream.read(1 << 22):
                    if found := _CELL.findall(tail + block):
                        letters, rows = map(set, zip(*found, strict=True))
                        width = max(width, *map(_column_number, letters))
                        height = max(height, *map(int, rows))
                    tail = block[-300:]
            cells += width * height
            if cells > limits.WORKBOOK_CELLS:
                raise InputError(
                    f"{name}: spans over {limits.WORKBOOK_CELLS:,} cells, the limit. "
                    "Save one sheet as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(letters.upper()[:-9:-1]))


def _text(book: CalamineWorkbook, sheet: str) -> str:
    text = io.StringIO()
    rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell, r) for r in rows)
    return text.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + "0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    if isinstance(value, datetime):  # stored as a fraction of a day, so 01:00 may be 00:59:59.997
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return str(value).replace("\n", " ").replace("\r", " ")

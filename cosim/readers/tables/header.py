"""Finds the table in a file: its sheet, its separator and its header row."""

import csv
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from cosim.errors import brief, suggest
from cosim.readers.files import decode
from cosim.readers.tables.containers import ZIP, unpacked
from cosim.readers.tables.headings import folded, headings_of, index_of
from cosim.readers.tables.layouts import Layout, known_format
from cosim.readers.tables.model import Notes, Options
from cosim.readers.tables.shapes import match_stamp
from cosim.readers.tables.time_columns import time_columns
from cosim.readers.tables.wide import FEWEST_SLOTS, long_table, slots_in

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
_HEAD_LINES = 500
_WIDE_HEAD_LINES = 50
_HEAD_CHARACTERS = 1_000_000
_SAMPLE_ROWS = 12
_MOST_COLUMNS = 16_384


@dataclass(frozen=True)
class Header:
    line: int
    last_line: int  # a quoted heading may hold line breaks
    separator: str
    headings: tuple[str, ...]
    sample: tuple[tuple[str, ...], ...]  # the first rows below
    preamble: str
    layout: str | None = None  # of a file that was rewritten; the last column then has its lines


def find_table(content: bytes, options: Options, notes: Notes) -> tuple[str, Header]:
    """The text that holds the table, and its header."""
    texts = _texts(content, options, notes)
    tables = {name: _table(text, options, notes) for name, text in texts.items()}
    found = {name: table for name, table in tables.items() if table}
    if len(found) > 1:  # a bare column counts only where no sheet has a table
        found = {name: one for name, one in found.items() if one[1].headings[1:]} or found
    if len(found) > 1:
        sheets = ", ".join(map(brief, found))
        raise notes.error(f"the sheets {sheets} all have that column. Choose one with `sheet`.")
    if not found:
        firsts = (row for text in texts.values() for row in _rows(_head(text)[:5], "\t;,|"))
        rows = (row for text in texts.values() for row in _rows(_head(text), "\t;,|"))
        line, _, _, cells = max(rows, key=lambda row: _words(row[3]), default=(0, 0, "", []))
        if any(sum(bool(match_stamp(c)) for c in row[3][:9]) > 6 for row in firsts):
            raise notes.error(
                "has a column for each date, which is not read. Swap its rows and columns."
            )
        if not cells and len(texts) == 1:
            cells = [
                one.strip() for text in texts.values() for one in _head(text)[:1] if one.strip()
            ]
        if cells:
            index_of(options.column, headings_of(cells), notes, line + 1)
        raise notes.error("holds no table. It needs headings over a column of times and of values.")
    ((sheet, (text, header)),) = found.items()
    notes.facts.update({"sheet": sheet} if sheet else {"separator": SEPARATORS[header.separator]})
    notes.facts["header"] = f"line {header.line}"
    if header.layout:
        notes.facts["layout"] = header.layout
    return text, header


def possible_headers(
    content: bytes, options: Options, notes: Notes
) -> Iterator[tuple[str, Header]]:
    """Each way to read one of the first lines as headings, for a table that is not a series."""
    for text in _texts(content, options, notes).values():
        for first, end, separator, cells in _rows(_head(text), "\t;,|"):
            yield text, Header(first + 1, end, separator, tuple(map(str.strip, cells)), (), "")


def _table(text: str, options: Options, notes: Notes) -> tuple[str, Header] | None:
    layout = known_format(text, options.column, notes) or _wide(text, options.column, notes)
    if not layout:
        header = _header(text, options) or _lone_column(text, options.column)
        return (text, header) if header else None
    text = layout.text(notes)
    first, *sample = islice(csv.reader(_head(text), delimiter=layout.separator), _SAMPLE_ROWS + 1)
    rows = tuple(tuple(row) for row in sample if row)
    headings = headings_of(first)
    return text, Header(
        layout.line, 1, layout.separator, headings, rows, layout.preamble, layout.name
    )


def _wide(text: str, column: str, notes: Notes) -> Layout | None:
    lines = _head(text)[:_WIDE_HEAD_LINES]
    for first, end, separator, cells in _rows(lines, "\t;,|"):
        if len(cells) >= FEWEST_SLOTS and (slots := slots_in(cells, column)):
            headings = list(headings_of(cells))
            if named := [n for n, one in enumerate(headings) if folded(one) == folded(column)]:
                if named[0] in slots.labels and not re.search(
                    r"[1-9]0?:\d\d", "".join(lines[end:])
                ):
                    notes.warn(
                        f"{brief(column)} may be one time of each day. To read them all, "
                        "give `column` a name that is no heading, such as 'value'.",
                        end,
                    )
                return None
            top = Layout("", headings, (), end, separator, "".join(lines[:first]))
            return long_table(text, top, slots, column, notes)
    return None


def _lone_column(text: str, column: str) -> Header | None:
    """One value a line, below its heading or with none."""
    cells = [line.strip().strip('"') for line in _head(text)]
    numeric = [
        bool(re.fullmatch(r"[-+]?[\d.]*,?\d[\d.]*(?:e[-+]?\d+)?", c[:60], re.I)) for c in cells
    ]
    top = next((n + 1 for n, cell in enumerate(cells) if folded(cell) == folded(column)), 0)
    top = 0 if numeric[0] else top
    if not any(numeric[top : top + 2]) or not (top or numeric[0]):
        return None
    if not top and [cell[:2] for cell in cells[:3]] in (["0,", "1,", "2,"], ["1,", "2,", "3,"]):
        return None  # a count and a value, not a decimal comma
    separator = "\t" if "," in text.split("\n", top)[-1] else ","
    sample = tuple((cell,) for cell in cells[top : top + _SAMPLE_ROWS] if cell)
    heading = cells[top - 1] if top else column
    return Header(max(top, 1), top, separator, (heading,), sample, "\n".join(cells[:top][:-1]))


def _texts(content: bytes, options: Options, notes: Notes) -> dict[str, str]:
    content = unpacked(content, notes.name)
    if content.startswith(b"PAR1\x15") or content[:4] == content[-4:] == b"PAR1":
        from cosim.readers.tables.parquet import parquet_as_csv

        return {"": _decoded(parquet_as_csv(content, notes.name), notes.name, None)[0]}
    if not content.startswith(ZIP):
        text, assumed = _decoded(content, notes.name, options.encoding)
        if assumed:
            notes.warn("is not UTF-8, so it was read as Windows-1252. If wrong, set `encoding`.")
        return {"": text}
    from cosim.readers.tables.workbook import sheet_texts

    texts = sheet_texts(content, notes.name)
    if options.sheet is None:
        return texts
    if named := {name: texts[name] for name in texts if folded(name) == folded(options.sheet)}:
        return named
    raise notes.error(f"no sheet {brief(options.sheet)}. {suggest(options.sheet, texts)}")


def _decoded(content: bytes, name: str, encoding: str | None) -> tuple[str, bool]:
    text, assumed = decode(content, name, encoding)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.rstrip("\0\x1a").replace("\0", "\ufffd"), assumed


def _head(text: str) -> list[str]:
    lines = text[:_HEAD_CHARACTERS].split("\n", _HEAD_LINES)[:_HEAD_LINES]
    return [line + "\n" for line in lines]


def _rows(lines: list[str], separators: Sequence[str]) -> Iterator[tuple[int, int, str, list[str]]]:
    """Each line as a row under each separator. A stray quote in a title then spoils no other."""
    for first, line in enumerate(lines):
        for separator in separators:
            if separator in line:
                reader = csv.reader(
                    lines[first : first + 20], delimiter=separator, skipinitialspace=True
                )
                with suppress(csv.Error):
                    cells = next(reader)
                    yield first, first + reader.line_num, separator, cells[:_MOST_COLUMNS]


def _words(cells: list[str]) -> int:
    is_comment = "".join(cells[:1]).startswith("#")
    return min(sum(cell[:1].isalpha() for cell in cells), 1 if is_comment else len(cells))


def _header(text: str, options: Options) -> Header | None:
    """The row that names the column and has times right below it. A title may name it too."""
    lines, wanted = _head(text), folded(options.column.lstrip("#"))
    best: Header | None = None
    best_rank, last_row = (0, 0, 0), len(lines)
    for first, end, separator, cells in _rows(lines, tuple(SEPARATORS)):
        if first >= last_row:
            break
        if len(cells) < 2 or wanted.partition(" ")[0] not in folded(" ".join(cells)):
            continue
        headings = headings_of(cells)
        if wanted not in map(folded, {*cells, *headings}):
            continue
        below = csv.reader(lines[end:], delimiter=separator, skipinitialspace=True)
        sample: list[tuple[str, ...]] = []
        with suppress(csv.Error):
            filled = (row for row in below if "".join(row).strip() and row[0][:1] != "#")
            sample.extend(tuple(map(str.strip, row)) for row in islice(filled, _SAMPLE_ROWS))
        header = Header(first + 1, end, separator, headings, (*sample,), "".join(lines[:first]))
        rank = _rank(header)
        if best is None or rank > best_rank:
            best, best_rank = header, rank
        last_row = min(last_row, end + (_SAMPLE_ROWS if rank[0] == 2 else _HEAD_LINES))
    return None if best and best.separator == " " and not best_rank[0] else best


def _rank(header: Header) -> tuple[int, int, int]:
    """Whether times follow, how soon, and how many headings there are."""
    width = sum(map(bool, header.headings))
    if not (found := time_columns(header.headings, header.sample)):
        return 0, 0, width
    index = found[0].indices[0]
    timed = [bool(re.search(r"\d", "".join(row[index:][:1]))) for row in header.sample]
    return 1 if header.separator == " " else 2, -[*timed, True].index(True), width

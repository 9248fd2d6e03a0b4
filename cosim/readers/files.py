"""The one place where users' files are read and decoded."""

import codecs
from pathlib import Path

from cosim.errors import InputError, shown_path, suggest

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: str | Path, most_bytes: int) -> bytes:
    path = Path(path)
    name = shown_path(path)
    try:
        if not path.exists():
            near = [p.name for p in path.parent.iterdir()] if path.parent.is_dir() else []
            hint = (
                suggest(path.name, sorted(near), "Its folder holds") if near else "Check the path."
            )
            raise InputError(f"{name}: no such file. {hint}")
        if not path.is_file():
            raise InputError(f"{name}: is not a file. Name a file.")
        if path.stat().st_size > most_bytes:
            raise InputError(f"{name}: is larger than {most_bytes // 10**6} MB, the limit. Cut it.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}.") from error


def decode(content: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, and whether its code page had to be assumed (Windows-1252)."""
    marked = next((codec for mark, codec in _MARKS if content.startswith(mark)), None)
    head = content[:400]
    if not marked and head.count(0) > len(head) / 4:  # UTF-16 without a mark
        marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    codec = marked or encoding
    try:
        return content.decode(codec or "utf-8").lstrip("\ufeff"), False
    except UnicodeError as error:
        if codec:
            raise InputError(f"{name}: is not valid {codec}. Save it again as UTF-8.") from error
        return content.decode("cp1252", errors="replace"), True
    except (LookupError, ValueError) as error:
        raise InputError(f"{name}: {codec!r} is no encoding. Try 'cp1250' or 'utf-8'.") from error

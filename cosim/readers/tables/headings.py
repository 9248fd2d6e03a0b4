"""Finds a column by its heading, whatever its letter case and spacing."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

from cosim.errors import brief, suggest
from cosim.readers.tables.model import Notes

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).translate(_INVISIBLE).casefold().split())


def headings_of(cells: Sequence[str]) -> tuple[str, ...]:
    """Trimmed, and numbered where they repeat: `kW (1)`, `kW (2)`."""
    names = [" ".join(cell.split()) for cell in cells]
    if names and names[0] != "#":
        names[0] = names[0].lstrip("# ")
    counts, seen = Counter(names), Counter[str]()
    for index, name in enumerate(names):
        if name and counts[name] > 1:
            seen[name] += 1
            names[index] = f"{name} ({seen[name]})"
    return tuple(names)


def index_of(name: str, headings: Sequence[str], notes: Notes, line: int) -> int:
    if name in headings:
        return headings.index(name)
    for wanted in (folded(name), folded(name.lstrip("#"))):
        like = [index for index, one in enumerate(headings) if folded(one) == wanted]
        if len(like) == 1:
            return like[0]
    wanted = folded(name)
    if like_it := [
        one
        for one in headings
        if folded(one).removesuffix(")").rstrip("0123456789") in (wanted, f"{wanted} (")
    ][:8]:
        choices = " or ".join(map(brief, like_it))
        raise notes.error(f"{brief(name)} is no one column's heading. Name {choices}.", line)
    hint = suggest(name, (one[:100] for one in headings[:500] if one), "The columns are")
    raise notes.error(f"no column {brief(name)}. {hint}", line)

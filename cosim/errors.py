"""The two ways in which cosim fails on purpose, and help with wording them."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class InputError(ValueError):
    """Bad input. `problems` lists all that was found; nothing has been written."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class RunError(RuntimeError):
    """A run or a study could not finish."""


def suggest(wrong: object, choices: Iterable[str], what: str = "Choose from") -> str:
    """The nearest choice, or the first few if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(str(wrong)[:200].casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    shown = list(by_folded.values())
    if not shown:
        return "There are none."
    return f"{what}: {', '.join(shown[:16])}{', ...' if len(shown) > 16 else '.'}"


def brief(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def shown_path(path: str | Path) -> str:
    """A path as the user would type it from here."""
    path = Path(path)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

"""Printing. Users' text stays text here: no markup is read, and no control character gets out."""

import shlex
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from time import monotonic

from cosim.errors import shown_path

_PATIENCE_S = 0.7  # work that ends sooner needs no progress bar


def plain(text: str) -> str:
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(plain(text))


def tell(label: str, text: str) -> None:
    """A warning, a note or an error, on standard error."""
    print(f"{label}: {plain(text)}", file=sys.stderr)


def typed(path: object) -> str:
    """A path as it can be pasted into a command."""
    return shlex.quote(shown_path(str(path)))


def print_json(value: object) -> None:
    import json

    print(json.dumps(value, indent=2, allow_nan=False))


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Collection[int] = (0,)
) -> None:
    print(*table_lines(header, rows, text_columns), sep="\n")


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Collection[int] = (0,)
) -> Iterator[str]:
    """Numbers are set right. An empty row is a gap. No cell is ever cut."""
    from rich.cells import cell_len

    table = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(cell_len(row[i]) for row in table if row) for i in range(len(header))]
    table.insert(1, ["-" * width for width in widths])
    for row in table:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=False)]
        cells = (
            cell + pad if index in text_columns else pad + cell
            for index, (cell, pad) in enumerate(zip(row, pads, strict=True))
        )
        yield "  ".join(cells).rstrip()


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yields `report(done, total)`. A bar appears on a terminal once the work proves long."""
    started = monotonic()
    with ExitStack() as stack:
        bar = None

        def report(done: int, total: int) -> None:
            nonlocal bar
            if bar is None and sys.stderr.isatty() and monotonic() - started > _PATIENCE_S:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True))
                bar.add_task(label)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done, total=total)

        yield report


@contextmanager
def elapsed(label: str) -> Iterator[Callable[[], None]]:
    """Yields `alive()`, for work of unknown length. A terminal shows the seconds so far."""
    started, shown = monotonic(), ""

    def alive() -> None:
        nonlocal shown
        seconds = int(monotonic() - started)
        if seconds and (line := f"{label}: {seconds} s") != shown and sys.stderr.isatty():
            shown = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield alive
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)

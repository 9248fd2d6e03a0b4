"""What the studies' charts share: colours, axes and intervals."""

from collections.abc import Iterable, Iterator, Sequence
from colorsys import hls_to_rgb
from itertools import count
from typing import Any

from cosim.analysis.report.page import plot_text

BLACK, GREY = "#1b232c", "#c5cbd2"  # for yardsticks, such as a bound
# Mostly Okabe and Ito's, which stay apart in the common kinds of colour blindness.
_FIRST_COLOURS = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9"),
    *("#d55e00", "#332288", "#8c510a", "#f0e442"),
)
_GOLDEN_TURN = 0.381966  # steps of this round the hues never meet


def colours_for(names: Iterable[str]) -> dict[str, str]:
    """A colour of its own for each name. A page asks once, so that its charts agree."""
    return dict(zip(dict.fromkeys(names), _colours(), strict=False))


def _colours() -> Iterator[str]:
    yield from _FIRST_COLOURS
    for step in count():
        parts = hls_to_rgb(step * _GOLDEN_TURN % 1, (0.3, 0.72, 0.5)[step % 3], 0.75)
        yield "#" + bytes(round(255 * part) for part in parts).hex()


def axis(title: str, **look: object) -> dict[str, Any]:
    return {"title": {"text": plot_text(title)}, **look}


def row_axis(names: Sequence[str]) -> dict[str, Any]:
    """Row 0 is at the top."""
    return {
        "tickvals": [*range(len(names))],
        "ticktext": [*map(plot_text, names)],
        "range": [len(names) - 0.5, -0.5],
        "zeroline": False,
        "showgrid": False,
    }


def error_bars(
    points: Sequence[tuple[float, float | None, float | None]], colour: str
) -> dict[str, Any]:
    """Each point is a mean and the low and high ends of its interval, if it has one."""
    return {
        "array": [0 if high is None else high - mean for mean, _, high in points],
        "arrayminus": [0 if low is None else mean - low for mean, low, _ in points],
        "color": colour,
        "thickness": 1,
    }

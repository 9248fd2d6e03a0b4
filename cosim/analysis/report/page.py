"""What every page is made of, and its rendering."""

import html
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Any

import orjson
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from cosim import __version__


@dataclass(frozen=True)
class Tile:
    """A headline figure."""

    label: str
    value: str
    detail: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Table:
    """The first column names the row. With `commands`, the last one holds a command."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    caption: str = ""
    commands: bool = False


@dataclass(frozen=True)
class Charts:
    """Plotly figures by their titles. Users' text inside a figure goes through `plot_text`."""

    title: str
    figures: Mapping[str, Mapping[str, Any]]
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Page:
    title: str
    subtitle: str
    findings: Sequence[str] = ()
    tiles: Sequence[Tile] = ()
    sections: Sequence[Table | Charts] = ()
    warnings: Sequence[str] = ()  # about the state of the results
    reductions: Sequence[str] = ()  # what was aggregated or left out
    template: str = "page.html"
    data: Mapping[str, Any] = field(default_factory=dict)  # for the template's own scripts


def plot_text(text: str) -> str:
    """Plotly reads tags in labels, and undoes these three entities."""
    return html.escape(text, quote=False)


def duration(minutes: float) -> str:
    return f"{minutes:,g} min" if minutes % 60 else f"{minutes / 60:,g} h"


def render(page: Page) -> str:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["json"] = _json
    plotly = files("plotly").joinpath("package_data", "plotly.min.js").read_text(encoding="utf-8")
    return environment.get_template(page.template).render(
        page=page, plotly=Markup(plotly), static=_static, version=__version__
    )


def _static(name: str) -> Markup:
    return Markup(files(__package__).joinpath("static", name).read_text(encoding="utf-8"))


def _json(value: object) -> Markup:
    """Without a `<`, no text can end the script element that holds it."""
    content = orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)
    return Markup(content.replace(b"<", rb"\u003c").decode())

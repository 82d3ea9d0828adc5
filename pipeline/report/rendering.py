"""Sections as one HTML file that works offline."""

import json
import math
from collections.abc import Iterable
from importlib import resources
from typing import Any

import jinja2
import numpy as np

from pipeline.report.blocks import Figure, Note, Section
from pipeline.report.figures.style import TEMPLATE


def render(
    title: str, subtitle: str, version: str, command: str, sections: Iterable[Section], warnings: Iterable[Note] = ()
) -> bytes:
    own = resources.files("pipeline.report")
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters |= {"kind": lambda block: type(block).__name__, "figure_content": figure_content, "json": _json}
    page = environment.from_string((own / "page.html").read_text("utf-8")).render(
        title=title, subtitle=subtitle, version=version, command=command,
        warnings=list(warnings), sections=list(sections),
        style=(own / "page.css").read_text("utf-8"),
        script=(own / "page.js").read_text("utf-8"),
        plotly=(resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8"),
    )  # fmt: skip
    # A file name that is not UTF-8 reaches the command line as lone surrogates.
    return page.encode(errors="replace")


def figure_content(figure: Figure) -> dict[str, Any]:
    return {"data": _plain(figure.traces), "layout": figure.layout | {"template": TEMPLATE}}


def _json(content: dict[str, Any]) -> str:
    """JSON that is safe inside a script element, which only a `<` could end."""
    return json.dumps(content, ensure_ascii=False, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")


def _plain(value: Any) -> Any:
    """Arrays become lists, and what is not finite becomes null, which plotly draws as a gap."""
    if isinstance(value, float):
        return round(value, 6) if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, (list, np.ndarray)) else value

"""What all figures share."""

import html
from typing import Any

from pipeline.drawing.symbols import INK, MUTED

Trace = dict[str, Any]
# Okabe and Ito's colours, less the yellow, which is too faint for a line.
PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8a8a8a")
BLUE, VERMILION = PALETTE[:2]
_HOVER_LABEL = {"bgcolor": "#fff", "bordercolor": MUTED, "font": {"color": INK}, "namelength": -1, "align": "left"}
_AXIS = {
    "automargin": True, "zeroline": False, "showline": True, "linecolor": MUTED, "ticks": "outside",
    "tickcolor": MUTED, "gridcolor": "#e9edf1", "exponentformat": "none", "separatethousands": True,
}  # fmt: skip
TEMPLATE = {
    "layout": {
        "font": {"family": "Helvetica, Arial, sans-serif", "size": 13, "color": INK},
        "margin": {"l": 10, "r": 16, "t": 28, "b": 10},
        "legend": {"orientation": "h", "x": 0, "y": 1.02, "yanchor": "bottom", "font": {"size": 12}},
        "hoverlabel": _HOVER_LABEL,
        "hovermode": "closest",
    }
}


def literal(text: str) -> str:
    """plotly reads tags, links among them, in every label. This keeps a user's text as it was typed."""
    return html.escape(text, quote=False)


def axis(title: str, **settings: Any) -> dict[str, Any]:
    return {"title": {"text": literal(title), "standoff": 10, "font": {"size": 14}}} | _AXIS | settings


def named_axis(title: str, names: list[str], **settings: Any) -> dict[str, Any]:
    """An axis with a name at each whole number. plotly would take some names for numbers or dates."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [literal(name) for name in names]}
    return axis(title, showgrid=False, **ticks, **settings)


def evaluations_axis(last: float) -> dict[str, Any]:
    return axis("Evaluations", range=[0, 1.04 * last], tickformat=",~f", hoverformat=",.0f", nticks=7)


def hypervolume_axis() -> dict[str, Any]:
    return axis("Hypervolume", hoverformat=".6f")


def share_axis(title: str) -> dict[str, Any]:
    return axis(title, range=[-0.04, 1.04], tickformat=".0%", hoverformat=".1%")


def translucent(colour: str, opacity: float) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def level_line(name: str, level: float, last: float) -> Trace:
    line = {"color": MUTED, "width": 1.2, "dash": "dash"}
    return {"name": name, "x": [0, last], "y": [level, level], "mode": "lines", "line": line, "hoverinfo": "y+name"}


def interval(values: list[float], lows: list[float], highs: list[float], colour: str) -> dict[str, Any]:
    return {
        "array": [high - value for value, high in zip(values, highs, strict=True)],
        "arrayminus": [value - low for value, low in zip(values, lows, strict=True)],
        "color": colour,
        "thickness": 1.5,
    }

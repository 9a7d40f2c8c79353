"""What the report's Plotly figures share. They are plain dictionaries, which are quick to make."""

import html
from typing import Any

from gpufvrp.problem.wording.printable import printable

Figure = dict[str, Any]
# No reds: red is kept for risk.
ROUTE_COLOURS = [
    "#2563eb",
    "#059669",
    "#7c3aed",
    "#0891b2",
    "#a16207",
    "#475569",
    "#4d7c0f",
    "#1e3a8a",
    "#a21caf",
    "#0f766e",
]
RED, BLUE, GREY = "#dc2626", "#2563eb", "#cbd5e1"


def route_colour(index: int) -> str:
    return ROUTE_COLOURS[index % len(ROUTE_COLOURS)]


def escaped(text: str) -> str:
    """Plotly reads tags in text."""
    return html.escape(printable(text), quote=False)


def figure(traces: list[dict[str, Any]], height: int = 320, **layout: Any) -> Figure:
    base = {
        "height": height,
        "margin": {"l": 60, "r": 20, "t": 30, "b": 45},
        "font": {"family": "system-ui, sans-serif", "color": "#334155"},
        "showlegend": False,
        "hovermode": "closest",
        "legend": {"orientation": "h", "y": 1.0, "yanchor": "bottom"},
    }
    return {"data": traces, "layout": base | layout}


def axis(title: str, **more: Any) -> dict[str, Any]:
    return {"title": {"text": title}, "automargin": True, "zeroline": False, **more}


def rule(along: str, at: float, label: str, colour: str, height: float = 1) -> dict[str, Any]:
    other = "x" if along == "y" else "y"
    placing = {"textposition": "end", "xanchor": "right" if along == "y" else "left"}
    return {
        "type": "line",
        f"{along}0": at,
        f"{along}1": at,
        f"{other}0": 0,
        f"{other}1": height,
        f"{other}ref": "paper",
        "line": {"color": colour, "dash": "dash", "width": 1.5},
        "label": {"text": label, "font": {"color": colour}, "textangle": 0, **placing},
    }


def between(first: str, second: str, share: float) -> str:
    """A colour on the way from one to another."""
    pairs = zip(bytes.fromhex(first[1:]), bytes.fromhex(second[1:]), strict=True)
    return "#" + bytes(round(a + share * (b - a)) for a, b in pairs).hex()

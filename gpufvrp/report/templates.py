"""Filling in the pages of `web/`. Whatever is not marked safe is escaped."""

from functools import cache
from importlib.resources import files
from typing import Any

import jinja2

from gpufvrp.problem.wording.plural import counted
from gpufvrp.problem.wording.printable import printable
from gpufvrp.report import backtest, sentences, wording
from gpufvrp.report.measures import headed


def rendered(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(values)


@cache
def library(name: str) -> str:
    """From its Python package, so that no page needs a network."""
    if name == "plotly.js":
        return files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8")
    text = files("xstatic.pkg.leaflet").joinpath("data", name).read_text("utf-8")
    return text.partition("//# sourceMappingURL")[0]


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "web"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    for name in ("amount", "chance", "verdict"):
        environment.filters[name] = getattr(wording, name)
    environment.filters["counted"] = counted
    environment.filters["printable"] = lambda value: printable(str(value))
    environment.globals |= {
        "say": sentences,
        "headed": headed,
        "backtest": backtest,
        "library": library,
    }
    return environment

"""The text of `--help`."""

import textwrap
from dataclasses import fields

from gpufvrp.problem.model import Model
from gpufvrp.settings.costing import Costing
from gpufvrp.settings.overrides import Overrides
from gpufvrp.settings.solvers import SOLVERS

_USAGE = """\
gpufvrp plans delivery routes when demand and travel time are only roughly known.

  gpufvrp check    FILE      [key=value ...]   show what is made of each column of the files
  gpufvrp solve    FILE      [key=value ...]   plan routes
  gpufvrp evaluate FILE PLAN [key=value ...]   cost and check a plan: .json, .sol or an edited sheet
  gpufvrp simulate FILE PLAN [key=value ...]   play one or more plans against sampled days
  gpufvrp sweep    FILE      [key=value ...]   solve across credibility levels
  gpufvrp generate           [key=value ...]   write a random instance
  gpufvrp serve              [key=value ...]   plan in the browser, at host=127.0.0.1 port=8000
  gpufvrp doctor                               check and time the CPU and each GPU

FILE is JSON, an order list (CSV, TSV, XLSX, XLS, ODS), a benchmark file, or VROOM's JSON.
example:NAME is one that comes with the package, such as example:towns-100.json.

  time_limit=10          seconds of search; by default up to 10, by the size of the problem
  iterations=N           stop on a count instead, which makes the plan repeatable
  seed=1  device=auto|cpu|cuda|cuda:N  threads=N
  output=FOLDER          default: a new folder under outputs/
  initial=PLAN           start from this plan; move_cost=N keeps customers on their vans
  keep.routes=[1,3]      with initial, lock these routes; keep.stops=[ID] locks stops to their vans
  now=10:00              with initial, keep what has begun by then; broken=[2] stops that route
  resume=FOLDER          go on with a run that was stopped
  samples=N              days to simulate; precision=0.001 simulates up to that precision
  route_cost=MODULE.NAME plan with your own cost of a route, which gets at most calls=N calls
{groups}

  --cfg job              show every setting with its value, and stop
  --config-path RUN      repeat the run whose config.yaml is in that folder
  --multirun             run once for each of several files, or of values such as seed=1,2,3

Exit status: 0 feasible plan, 2 bad input, 3 no feasible plan, 130 interrupted.
"""


def usage() -> str:
    groups = {
        "solver=NAME": list(SOLVERS),
        "solver._target_=CLASS": ["a solver of your own"],
        "model=NAME": ["default", "soft", "real_day", "reliable"],
        "model.KEY=VALUE": [key.name for key in fields(Model)],
        "instance.KEY=VALUE": [key.name for key in fields(Overrides)],
        "costing.KEY=VALUE": [key.name for key in fields(Costing)],
        "sweep.KEY=VALUE": ["key", "levels", "repeats"],
        "generate.KEY=VALUE": [
            "recipe (cao, towns)",
            "towns",
            "windows",
            "depots",
            "kinds",
            "prizes",
        ],
        "+experiment=NAME": ["cao2009", "ni2018", "chen2013", "sun", "shen2022"],
    }
    lines = [
        textwrap.fill(
            ", ".join(names), 96, initial_indent=f"  {form:23}", subsequent_indent=" " * 25
        )
        for form, names in groups.items()
    ]
    return _USAGE.format(groups="\n".join(lines))

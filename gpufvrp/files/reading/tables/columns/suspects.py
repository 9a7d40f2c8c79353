"""Whether an unused column looks like a rule or an amount, and which setting would use it."""

from typing import Any

from gpufvrp.files.reading.tables.cells.flags import availability, flag
from gpufvrp.files.reading.tables.columns import contents, headings
from gpufvrp.files.reading.tables.columns.claims import TIMES
from gpufvrp.files.reading.tables.columns.measures import are_parts, names_amount, sum_of
from gpufvrp.files.reading.tables.columns.missing import may_be_amounts
from gpufvrp.files.reading.tables.columns.table import Table
from gpufvrp.notation import units
from gpufvrp.notation.clocks import shows_span
from gpufvrp.notation.numbers import readings, split_unit
from gpufvrp.notation.stamps import dates_of
from gpufvrp.notation.vocabulary import mentions, plain, tokens, words
from gpufvrp.problem.rules import ROUTE_LIMITS
from gpufvrp.problem.validation import checks
from gpufvrp.problem.wording.advice import setting
from gpufvrp.settings.listed_values import each
from gpufvrp.settings.overrides import Overrides

_NOT_HONOURED = "looks like a rule, but is not honoured"
_MOST_VALUES = 8  # in a column of statuses
_LEAST_FIXED_COST = 2  # less is a rate
_GROUPS = {"vehicles": "fleet_columns", "depots": "depot_columns"}


def suspicion(table: Table, column: int, overrides: Overrides) -> str | None:
    """The end of a sentence that begins with the column's name."""
    if column in table.account.suspicions:
        return table.account.suspicions[column]
    if not (cells := table.filled(column)):
        return None
    unused = _Unused(table, column, cells, overrides)
    of_stops = unused.status, unused.place, unused.weekdays, unused.times, unused.order_rule
    tests = {
        **dict.fromkeys(
            ("orders", "places"), (*of_stops, unused.flags, unused.spread, unused.amount)
        ),
        "depots": (unused.times, unused.depot_rule),
        "vehicles": (unused.vehicle_status, unused.times, unused.vehicle_rule),
        "history": (unused.day_weight, unused.amount),
    }
    return next(filter(None, (test() for test in tests.get(table.account.kind, ()))), None)


class _Unused:
    def __init__(self, table: Table, column: int, cells: list[Any], overrides: Overrides) -> None:
        self.table, self.column, self.cells, self.overrides = table, column, cells, overrides
        self.title = table.title(column)
        self.group = _GROUPS.get(table.account.kind, "columns")
        self.values = contents.distinct(cells)
        self.says_nothing = all(flag(value) is False for value in self.values)

    def use_as(self, *roles: str) -> str:
        """Advice, unless the column has no heading by which to name it."""
        ways = [setting(f"{self.group}.{role}", self.title) for role in roles]
        return f"; to use it, set {' or '.join(ways)}" if self.title and ways else ""

    def keep(self, values: list[str]) -> str:
        return setting(f"where.{self.title.replace('=', ' ')}", values)

    def status(self) -> str | None:
        closed = [value for value in self.values[:50] if plain(value) in words("closed")]
        varied = mentions(self.title, "status") and 1 < len(self.values) <= _MOST_VALUES
        if not (self.title and (closed or varied)):
            return None
        live = [value for value in self.values if value not in closed][:_MOST_VALUES]
        live += [""] * (bool(live) and self._has_gaps())
        kept = live if closed and live else self.values[:1]
        return (
            f"holds a status ({', '.join(map(checks.shown, self.values[:_MOST_VALUES]))}), but "
            f"every row is planned; to keep only some, set a filter such as {self.keep(kept)}"
        )

    def place(self) -> str | None:
        """A second pair of degrees, as where a list has both the shop and the customer."""
        table = self.table
        if not (mentions(self.title, "lat") and contents.holds_numbers(self.cells)):
            return None
        lons = [k for k in table.idle if mentions(table.title(k), "lon")]
        if "lat" not in table.columns or not lons or (len(self.values) == 1 < len(self.cells)):
            return None
        lon = table.title(min(lons, key=lambda k: abs(k - self.column - 0.5)))
        return (
            f"holds other places than {table.heading('lat')!r}, which is taken for the stops"
            f"{self.use_as('lat')} {setting('columns.lon', lon)}"
        )

    def weekdays(self) -> str | None:
        days = {v: set(tokens(v)) & words("weekday") for v in self.values[:200]}
        listed = self.title and all(
            named and 2 * len(named) >= len(tokens(v)) for v, named in days.items()
        )
        if not listed or set.intersection(*days.values()):
            return None
        day = next(word for word in tokens(self.values[0]) if word in words("weekday"))
        return (
            "holds days of the week, but all rows are planned for one day; "
            f"{self.keep([value for value in days if day in days[value]])} keeps one"
        )

    def _has_gaps(self) -> bool:
        return len(self.cells) < len(self.table.rows)

    def times(self) -> str | None:
        title, cells = self.title, self.cells
        found = headings.meaning(title, TIMES)
        if found and getattr(getattr(self.overrides, self.group), found.role, None) is not None:
            return None
        if timed := contents.clock_times(cells, title):
            roles = ("window",) if shows_span(timed[0]) else self._time_roles()
            example = checks.shown(str(timed[0]))
            return f"holds times such as {example}, but is not used{self.use_as(*roles)}"
        days = {dates for value in self.values if (dates := dates_of(value))}
        if len(days) > 1 and self.group == "columns":
            dated = found or mentions(title, "occasion") or headings.meaning(title, ("day",))
            if dated and (mentions(title, "occasion") or not mentions(title, "order")):
                return (
                    f"holds {len(days)} different dates, but all rows are planned for one day; "
                    f"{self.keep([self.values[0].removesuffix(' 00:00:00')])} keeps one"
                )
        elif found and found.rank != headings.BY_CELLS and not days and self.group == "columns":
            return f"is headed like a time, but holds {checks.shown(cells[0])} and is not used"
        elif self.group != "fleet_columns" and self._counts_time():
            return f"looks like a time, but is not used{self.use_as(*self._time_roles(True))}"
        return None

    def _counts_time(self) -> bool:
        timed = mentions(self.title, "time", "window", "duration")
        timed = timed or units.of_heading(self.title) in ("min", "s", "h")
        return timed and contents.holds_numbers(self.cells) and not self.says_nothing

    def _time_roles(self, counted: bool = False) -> tuple[str, ...]:
        ends = {"earliest": "opens", "latest": "closes"}
        if named := [role for role, kind in ends.items() if mentions(self.title, kind)]:
            return (*named,)
        stay = "service" if self.group == "columns" else "reload_time"
        free = [role for role in ends if not {role, "window"} & set(self.table.columns)]
        ready = mentions(self.title, "available", "release") and self.group == "columns"
        return (stay,) if counted else (*["release"] * ready, *free)

    def order_rule(self) -> str | None:
        if self.says_nothing:
            return None
        asked = (
            None if self.overrides.fleet else headings.meaning(self.title, ("needs", "vehicles"))
        )
        # A mere `Van` is more likely to say who went last time.
        if asked and plain(self.title) not in words("vehicle"):
            if self.overrides.value(f"columns.{asked.role}") == "none":
                return None
            return "says which vehicles may come, but needs a table of them as instance.fleet"
        if mentions(self.title, "frequency"):
            return "says how often a customer is served, but all rows are planned for one day"
        collects = mentions(self.title, "collected", "returns") and contents.holds_numbers(
            self.cells
        )
        advice = self.use_as("pickup") * collects
        return _NOT_HONOURED + advice if mentions(self.title, "order_rule") else None

    def flags(self) -> str | None:
        if not contents.holds_flags(self.cells) or self.says_nothing or not self.title:
            return None
        yes = [value for value in self.values if flag(value)]
        no = [value for value in self.values if not flag(value)] + [""] * self._has_gaps()
        counts = self.values == ["1"] or names_amount(self.title)
        if not no or (counts and contents.holds_numbers(self.cells)):
            return None
        kept = no if mentions(self.title, "closed") else yes
        return (
            "says yes or no, but binds nothing; a column of the same name in instance.fleet makes "
            f"it a skill, and {self.keep(kept)} keeps only such rows"
        )

    def spread(self) -> str | None:
        if not contents.holds_numbers(self.cells):
            return None
        if mentions(self.title, "chance"):
            return (
                f"may say how often a customer orders, but is not used{self.use_as('order_chance')}"
            )
        if mentions(self.title, "deviation"):
            ways = self.use_as("demand_sd", "service_sd")
            return f"says how unsure an amount is, but is not used{ways}"
        if mentions(self.title, "scatter"):
            return "says how unsure an amount is, but only a standard deviation can be used"
        return None

    def day_weight(self) -> str | None:
        named = mentions(self.title, "chance", "frequency", "factor", "weighting")
        if named and "day_weight" not in self.table.columns and contents.holds_numbers(self.cells):
            return (
                f"may say how much each day counts, but all count alike{self.use_as('day_weight')}"
            )
        return None

    def amount(self) -> str | None:
        table, title = self.table, self.title
        role = "amount" if table.account.kind == "history" else "demand"
        if self.says_nothing or not contents.holds_numbers(self.cells):
            return None
        added = sum_of(self._with_parts()) if role == "demand" else []
        if getattr(self.overrides.columns, role) is not None:
            return f"holds further amounts, which are left out; set {added[0]}" if added else None
        counts = names_amount(title) or split_unit(self.cells[0])[1] in units.AMOUNTS
        if "demand_low" in table.columns and role not in table.columns:
            ways = self.use_as(role)
            return f"may be the likely amount, but only the least and the most are used{ways}"
        if not (counts or self.column in table.claims.get(role, [])):
            return None
        if role not in table.columns:
            return "looks like an amount, but is not used"
        return (
            f"holds amounts too: {table.heading(role)!r} is taken as the {role}, but {title!r} "
            f"could be it{self.use_as(role)}{''.join(f', or {way}' for way in added)}"
        )

    def _with_parts(self) -> list[str]:
        """The headings of the demand and of all that could be added to it, if this column can."""
        table = self.table
        if "demand" not in table.columns:
            return []
        headings = each(self.overrides.columns.demand)
        headings = headings if headings[1:] else [table.heading("demand")]
        # Bare numbers go only with a demand whose heading says nothing either.
        if not units.of_heading(headings[0]) and (
            names_amount(headings[0]) or not self.overrides.columns.demand
        ):
            return []
        parts = [
            k
            for k in table.shown(table.idle)
            if are_parts([headings[0], table.title(k)])
            and may_be_amounts((table.title(k), table.filled(k)))
            and not mentions(table.title(k), "cost", "time", "order_rule")
        ]
        return [*headings, *map(table.title, parts)] if self.column in parts else []

    def depot_rule(self) -> str | None:
        ruled = mentions(self.title, "capacity", "vehicle", "vehicles") and not self.says_nothing
        return _NOT_HONOURED if ruled else None

    def vehicle_status(self) -> str | None:
        states = {availability(value) for value in self.values}
        if mentions(self.title, "status") and states != {True} and len(self.values) > 1:
            understood = self.use_as("count") if None not in states else ""
            return (
                f"holds a status ({checks.shown(self.values)}), but every vehicle may "
                f"drive{understood}"
            )
        if states == {True, False} or (states == {True} and self._has_gaps()):
            return (
                "says yes or no, but no column of the orders asks for it; if it says which "
                f"vehicles can drive today, set {setting('fleet_columns.count', self.title)}"
            )
        return None

    def vehicle_rule(self) -> str | None:
        """Few numbers about a vehicle are mere remarks."""
        title = self.title
        if self.says_nothing or mentions(title, "remark"):
            return None
        if mentions(title, "speed"):
            return _NOT_HONOURED + self.use_as(*["speed"] * ("speed" not in self.table.columns))
        numeric = contents.holds_numbers(self.cells) and not mentions(title, "key")
        numeric = numeric and not contents.looks_numbered(self.cells, least=0)
        # A phone number, or a year.
        numeric = numeric and not all(_is_label(value) for value in self.values)
        if not (numeric or mentions(title, "rule", "high", "low", "capacity", "cost", "time")):
            return None
        role = _vehicle_role(title, self.values) if contents.holds_numbers(self.cells) else None
        return _NOT_HONOURED + (
            self.use_as(role) if role and role not in self.table.columns else ""
        )


def _is_label(text: str) -> bool:
    value = min(readings(text).values(), default=0)
    return value >= 1e7 or 2000 < value < 2040 or (text[:1] in "0+" and len(text) > 6)


def _vehicle_role(title: str, values: list[str]) -> str | None:
    if mentions(title, "rule"):
        return None
    if mentions(title, "cost", "money") or units.of_heading(title) == "money":
        if mentions(title, "km", "mi", "distance"):
            return "distance_cost"
        if mentions(title, "h", "min", "hourly", "time"):
            return "time_cost"
        small = all(
            min(readings(value).values(), default=0) < _LEAST_FIXED_COST for value in values
        )
        if small and not mentions(title, "fixed"):
            return "distance_cost"
        return None if mentions(title, "fuel") else "fixed_cost"
    # The vocabulary may have a kind of word for a limit, such as "stops" for `max_stops`.
    kinds = {rule.name: (rule.name.removeprefix("max_"),) for rule in ROUTE_LIMITS[::-1]} | {
        "max_distance": ("range", "distance") + ("km", "mi") * mentions(title, "high"),
        "max_duration": ("duration", "time", "h") * mentions(title, "high", "shift", "occasion"),
        "trips": ("trips",),
        "count": ("count", "vehicles"),
    }
    return next((role for role, stems in kinds.items() if mentions(title, *stems)), None)

"""An instance's figures with their units."""

import math
from dataclasses import dataclass

from gpufvrp.problem.instance import Instance
from gpufvrp.problem.plan import Range, Times
from gpufvrp.problem.plan_views.steps import Step
from gpufvrp.report.wording import brief, chance, exact

_DELIVERING = {"start": "Load", "reload": "Reload", "end": "Return"}
_COLLECTING = {"start": "Start", "reload": "Unload", "end": "Return"}


def headed(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


@dataclass(frozen=True)
class Measures:
    instance: Instance

    @property
    def load_unit(self) -> str:
        return self.instance.listed.load_unit

    @property
    def distance_unit(self) -> str:
        return self.instance.listed.distance_unit

    @property
    def time_unit(self) -> str:
        return "min" if self.instance.clock else ""

    def distance(self, value: float) -> str:
        return f"{value:,.1f} {self.distance_unit}" if self.distance_unit else brief(value)

    def load(self, value: float) -> str:
        return f"{exact(value)} {self.load_unit}".strip()

    def chance(self, share: float) -> str:
        """From a history, with how high it may be on later days."""
        highest = self.instance.demands.highest_chance(share)
        return chance(share) + f" (up to {highest:.0%})" * (highest >= share + 0.005)

    @property
    def refill(self) -> str:
        return "unloading" if self.instance.only_collects else "refill"

    @property
    def a_refill(self) -> str:
        return "an extra unloading" if self.instance.only_collects else "a refill"

    @property
    def runs_out(self) -> str:
        return "fills up" if self.instance.only_collects else "runs out"

    def step_name(self, step: Step) -> str:
        names = _COLLECTING if self.instance.only_collects else _DELIVERING
        return names.get(step.kind, "Break")

    def shows(self, duration: float) -> bool:
        """Whether it is too long to be printed as zero."""
        return duration >= (0.5 if self.instance.clock else 1e-6)

    def warning(self, step: Step) -> str:
        late = f"{self.duration(step.late)} late" * self.shows(step.late)
        told = "; ".join(filter(None, [*step.faults, late]))
        return f"NOT FEASIBLE: {told}" if step.faults else told

    def load_range(self, values: Range) -> str:
        return f"{brief(values.low)} to {brief(values.high)}" * (values.low != values.high)

    def further(self, step: Step) -> str:
        return ", ".join(f"{brief(load)} {name}" for name, load in step.further.items() if load)

    def cargo(self, step: Step) -> str:
        """On a few lines. At a depot the first is what to put aboard."""
        if self.instance.only_collects and not step.order:
            return {"start": "leave empty", "break": ""}.get(step.kind, "unload")
        if step.demand is None:
            return ""
        first, second = self.load(step.demand.likely), self.load_range(step.demand)
        if step.to_load is not None:
            uncertain = step.to_load != round(step.demand.likely, 3)
            first, second = self.load(step.to_load), f"orders: about {first}" * uncertain
        first = f"collect {first}" if self.instance.listed.collects else first
        handed = self.handed_over(step.node) if step.order else []
        first = "" if handed and not step.demand.high else first
        return "\n".join(
            filter(None, [first, second, self.further(step), *handed, self.restocking(step)])
        )

    def restocking(self, step: Step) -> str:
        if not step.refill_below:
            return ""
        least = self.load(step.refill_below)
        if self.instance.only_collects:
            return f"with room for under {least} here, unload before the next stop"
        held = "aboard" if step.aboard is None else "left to deliver"
        return f"with under {least} {held} here, refill before the next stop"

    def handed_over(self, node: int) -> list[str]:
        """What a stop gets from a shipment, and what is collected there."""
        instance, lines = self.instance, []
        source, target = instance.collect_from[node], instance.deliver_to[node]

        def goods(stop: int) -> str:
            further = [f"{brief(v[stop])} {k}" for k, v in instance.pickup_loads.items() if v[stop]]
            main = [self.load(instance.pickups[stop])] * bool(instance.pickups[stop])
            return ", ".join([*main, *further])

        if source:
            lines.append(f"drop {goods(source) or 'the shipment'} from {instance.name_of(source)}")
        if goods(node) or target:
            bound = f" for {instance.name_of(target)}" * bool(target)
            lines.append(f"collect {goods(node) or 'the shipment'}{bound}")
        if (chance := instance.demands.order_chances[node]) < 1:
            lines.append(f"only if it has ordered, as on {chance:.0%} of days")
        return lines

    def aboard(self, step: Step) -> str:
        return "" if step.aboard is None else self.load(round(step.aboard, 3))

    def duration(self, value: float) -> str:
        if not self.instance.clock:
            return brief(value)
        hours, minutes = divmod(round(value), 60)
        return f"{hours:,} h {minutes:02} min" if hours else f"{minutes} min"

    def time(self, value: float | None) -> str:
        if value is None:
            return ""
        return self.instance.show_time(value if self.instance.clock else round(value, 1))

    def spread(self, times: Times | None) -> str:
        """Of nine days in ten."""
        if times is None or times.p05 == times.p95:
            return ""
        soon, late = self.time(times.p05), self.time(times.p95)
        return f"{soon} to {late}" * (soon != late)

    def about(self, times: Times) -> str:
        spread = self.spread(times)
        return self.time(times.median) + f" ({spread})" * bool(spread)

    def place(self, node: int) -> str:
        """For a sentence: the name, and the id if that is something else."""
        name, id_ = self.instance.name_of(node), self.instance.ids[node]
        return name + f" [{id_}]" * (name != id_)

    def window(self, ends: tuple[float, float]) -> str:
        opens, closes = ends
        if closes == math.inf:
            return f"from {self.time(opens)}" if opens else ""
        return f"{self.time(opens)} to {self.time(closes)}" if opens else f"by {self.time(closes)}"

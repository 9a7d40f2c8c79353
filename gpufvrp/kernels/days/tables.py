"""Preparing plans for the simulation kernel. `structs.py` says what figures count from."""

from typing import Any

import numpy as np
import torch
import warp as wp
from torch import Tensor

from gpufvrp.batch.clock import RouteClock
from gpufvrp.batch.legs import Legs, origins_of
from gpufvrp.batch.problem import Problem
from gpufvrp.batch.quantiles import quantiles_of
from gpufvrp.batch.schedule import Schedule, schedule
from gpufvrp.batch.stepwise import break_windows
from gpufvrp.batch.vehicle_types import Terms
from gpufvrp.kernels.days.outline import Outline
from gpufvrp.kernels.days.structs import WAYS_AT_ONCE, PlayedRoute, PlayedStop, World
from gpufvrp.kernels.draws import LAST_CHANCE
from gpufvrp.kernels.rules.timetable.traffic import period_table
from gpufvrp.kernels.rules.windows.rule import Window, window_table
from gpufvrp.kernels.runtime import NEVER, fill, struct_array, struct_table
from gpufvrp.kernels.templates import Build, made
from gpufvrp.kernels.walk import terms_fields
from gpufvrp.problem.fuzzy import TOLERANCE
from gpufvrp.problem.rules import empty_days
from gpufvrp.problem.validation.limits import BREAKS

_FITS = 1 + 1e-9  # a load that fills the vehicle exactly needs no refill
Columns = dict[str, Any]  # nested as the structs are, each `[position]`


class Itinerary:
    """One plan's columns of `PlayedStop` and of `PlayedRoute`, the latter at each route's end."""

    def __init__(self, outline: Outline) -> None:
        problem, plan, by_stop = outline.problem, outline.plan, outline.terms
        demands, stops = problem.instance.demands, plan.tours[0]
        nodes, sure = stops.cpu().numpy(), demands.order_chances == 1
        lows = demands.triangles[:, 0] + demands.laws.each(lambda law: law.span[0])
        least = problem.along(plan, problem.tensor(lows * sure))[0]
        demand = _draw(stops, problem.tensor(demands.triangles)[stops], (lows * ~sure)[nodes])
        rooms = (outline.loaded * _FITS - plan.trips.running_sum(least[None]))[0]
        self.history_rooms, self.gaps = rooms.new_zeros(len(rooms), 0), rooms.new_zeros(0, 2)
        if demands.scenarios.any():
            history = plan.trips.running_sum(problem.tensor(demands.scenarios)[plan.tours])[0]
            self.history_rooms, rooms = (rooms[:, None] - history).float(), 0 * rooms
        self.stops: Columns = {
            "demand": _by_law(demand, demands.laws.rows[nodes], 0),
            "room": rooms,
            "capacities": 1 / outline.room[0],
            "trip": problem.refill_trips(plan)[0],
            "reloads": plan.reloads[0],
            "order_salt": _salt(-stops - len(sure)),
            "last_order": (problem.visit_chances.amax(1)[stops] * (LAST_CHANCE + 1.0))
            .round()
            .long()
            - 1,
            "hold": outline.room[0],
            "refill_below": outline.refill_below - TOLERANCE * outline.refill_below.clamp(min=1),
            "by_depot": outline.by_depot,
        }
        terms = terms_fields(problem, Terms._make(column[0] for column in by_stop), RouteClock())
        terms["fixed_cost"] = 0.0
        terms |= {name: 0.0 for name in terms if "_cost" in name and not outline.prices_times}
        self.routes: Columns = {
            "first": plan.first_position[0],
            "end": plan.positions[0] + 1,
            "terms": terms,
            "time_cost": terms["time_cost"],
            "length_cost": by_stop.rate[0] * problem.skips,
        }
        eventful = (outline.most_refills > 0) | problem.timed | problem.skips
        self.played = (plan.ends & outline.served & eventful)[0]
        self.ways, self.orders = rooms.new_zeros(0, 2, 1, 4), np.ones((len(nodes), 0), np.int8)
        if problem.skips:
            self.ways = outline.ways.clone()
            self.ways[..., 3] /= _unit_width(problem)
        if problem.skips and problem.model.skip_empty and demands.scenarios.any():
            self.orders = (~empty_days(problem.instance))[nodes].astype(np.int8)
        if problem.timed:
            self._add_times(outline)

    def _add_times(self, outline: Outline) -> None:
        problem, plan, terms = outline.problem, outline.plan, outline.terms
        stops, home, nodes = plan.tours[0], terms.home[0], len(problem.instance.ids)
        lows = Legs(
            *(leg[None, :, 0] for leg in (outline.to_reload, outline.drive, outline.to_end))
        )
        least = schedule(problem, plan, lows, problem.service_triangles[:, 0], outline.departure)
        stays = problem.service_triangles[stops] + problem.setups(plan).T
        arrival, start = least.arrival[0], least.start[0]
        left = start + stays[:, 0]
        reloaded = arrival - outline.drive[:, 0]  # when a further trip leaves the depot
        at_depot = left.roll(1) + outline.to_reload[:, 0]
        if least.driven:
            reloaded, at_depot = least.driven.reloaded[0], least.driven.at_depot[0]
        origins = origins_of(plan, terms)[0]

        of_demands, of_stays = problem.instance.demands.laws, problem.instance.service_laws

        def leg(origin: Tensor, target: Tensor, triangles: Tensor, low: Tensor) -> Columns:
            draw = _draw(nodes * (origin + 1) + target, triangles, low)
            law = (
                len(of_demands.distinct + of_stays.distinct) if problem.instance.travel_law else -1
            )
            return draw | {"law": law, "width": draw["width"] / _unit_width(problem)}

        windows = window_table(problem, stops, RouteClock(start[:, None]))
        self.stops |= {
            "window": dict(zip(Window.__annotations__, windows.T, strict=True)) | {"service": 0.0},
            "release": outline.release[0] - reloaded,
            "to_reload": leg(plan.previous[0], home, outline.to_reload, at_depot - reloaded),
            "drive": leg(origins, stops, outline.drive, arrival - start),
            "stay": _by_law(
                _draw(-stops, stays, 0 * start),
                of_stays.rows[stops.cpu().numpy()],
                len(of_demands.distinct),
            ),
            "homeward": leg(stops, home, outline.home, outline.home[:, 0]),
            "outward": leg(home, stops, outline.out, outline.out[:, 0]),
            "least_stay": stays[:, 0],
            "unmoved": left.roll(1) - start,
        }
        self.routes["terms"] |= {"departure": 0.0, "closing": (terms.closing - least.back)[0]}
        self.routes["to_end"] = leg(stops, terms.end[0], outline.to_end, 0 * start)
        self.routes["least_duration"] = least.duration[0]
        if least.driven:
            self._add_time_of_day(outline, least, left, reloaded, at_depot)
        # `[position, moment]` the times at which the traced clocks show 0.
        self.zeros = torch.stack([start, left, reloaded, plan.at_last(least.back)[0]], 1)

    def _add_time_of_day(
        self, outline: Outline, least: Schedule, left: Tensor, reloaded: Tensor, at_depot: Tensor
    ) -> None:
        problem, plan = outline.problem, outline.plan
        arrival, start, back, entries = (
            values[0] for values in (least.arrival, least.start, least.back, plan.entries_before)
        )
        lengths = problem.vehicle_types.breaks[plan.vehicle_types[0], :, 0]
        opens = break_windows(problem, plan, least.departure)[0, ..., 0]

        def timing(begins: Tensor, ends: Tensor, next_zero: Tensor, leg: Tensor) -> Columns:
            rests = torch.full((len(begins), BREAKS), -1.0, device=problem.device)
            openings = torch.zeros_like(rests)
            if plan.breaks is not None:
                rests[:, : lengths.shape[1]] = lengths.where(plan.breaks[0] == leg[:, None], -1)
                openings[:, : lengths.shape[1]] = (opens - begins[:, None]).clamp(min=-NEVER)
            period = torch.searchsorted(problem.traffic[:, 0].contiguous(), begins, right=True)
            period *= not problem.skips  # or a day may be sooner than the least
            times = {"zero": begins, "least": ends - begins, "shift": ends - next_zero}
            return times | {"period": period, "rests": rests, "opens": openings}

        begins = torch.where(plan.reloads[0], reloaded, left.roll(1))
        begins = torch.where(plan.starts[0], least.departure[0], begins)
        gaps = problem.gaps[plan.tours[0]] - start[:, None, None]
        gaps[..., 0] += TOLERANCE
        real = gaps[..., 0].isfinite()
        self.gaps, ends = gaps[real], real.sum(1).cumsum(0)
        for name in ("to_reload", "drive"):
            self.stops[name]["low"] = getattr(outline, name)[:, 0]
        self.routes["to_end"]["low"] = outline.to_end[:, 0]
        self.stops |= {
            "to_reload_timing": timing(left.roll(1), at_depot, reloaded, entries - 1),
            "drive_timing": timing(begins, arrival, start, entries),
            "refill_timing": timing(left, left, left, entries),
            "gaps": torch.column_stack([ends - real.sum(1), ends]),
        }
        self.routes["end_timing"] = timing(left, back, back, entries + 1)


def _salt(what: Tensor) -> np.ndarray:
    """`what` numbers all that is drawn on a day. This is its hash, by SplitMix64."""
    salt = what.cpu().numpy().astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        salt = (salt ^ (salt >> np.uint64(shift))) * np.uint64(factor)
    return salt


def _draw(what: Tensor, triangles: Tensor, low: Any) -> Columns:
    rise, width = (triangles[:, 1:] - triangles[:, :1]).T
    return {"salt": _salt(what), "low": low, "rise": rise, "width": width}


def _by_law(draw: Columns, rows: np.ndarray, first: int) -> Columns:
    """The tables have the laws of demands, then from `first` on those of service, then travel's."""
    width = np.where(rows < 0, draw["width"].cpu().numpy(), 1)
    return draw | {"law": np.where(rows < 0, -1, first + rows), "width": width}


def _unit_width(problem: Problem) -> float:
    law = problem.instance.travel_law
    return law.span[2] - law.span[0] if law else 1.0


def history_ends(shares: np.ndarray, device: torch.device) -> torch.Tensor:
    return torch.as_tensor((shares.cumsum() * 2**32).round().astype(np.int64) - 1, device=device)


def build_world(problem: Problem, itinerary: Itinerary, build: Build) -> Any:
    instance = problem.instance
    laws = instance.demands.laws.distinct + instance.service_laws.distinct
    quantiles = quantiles_of(*laws, *filter(None, [instance.travel_law]))
    ways, size = itinerary.ways, len(itinerary.played)
    lags = WAYS_AT_ONCE * (ways.shape[2] // WAYS_AT_ONCE + 1)
    stops = struct_table(itinerary.stops, size, made(PlayedStop, build))
    routes = struct_table(itinerary.routes, size, made(PlayedRoute, build))
    routes = routes[itinerary.played.cpu().numpy()]
    correlations = np.array([instance.demand_correlation, instance.travel_correlation])
    return fill(
        made(World, build)(),
        stops=struct_array(stops, made(PlayedStop, build), problem.device),
        routes=struct_array(routes, made(PlayedRoute, build), problem.device),
        route_count=len(routes),
        fuzzy_stays=instance.has_fuzzy_service,
        shared=wp.vec2(*np.sqrt(correlations)),
        apart=wp.vec2(*np.sqrt(1 - correlations)),
        history_days=itinerary.history_rooms.shape[1],
        weighted=instance.demands.is_weighted,
        history_ends=history_ends(instance.demands.day_shares, problem.device),
        history_rooms=itinerary.history_rooms,
        law_pieces=quantiles.pieces.to(problem.device),
        law_cells=quantiles.cells.to(problem.device),
        fuzzy_legs=instance.has_fuzzy_travel,
        last_piece=quantiles.pieces.shape[1] - 1,
        cell_shift=23 - quantiles.bits,
        skips=problem.skips,
        skips_empty=itinerary.orders.size > 0,
        most_passed=lags - 1,
        history_orders=torch.as_tensor(itinerary.orders, device=problem.device),
        ways=ways[:, :, torch.arange(lags).clamp(max=ways.shape[2] - 1)],
        periods=problem.tensor(period_table(problem, RouteClock())[:, :2]),
        gaps=itinerary.gaps,
    )

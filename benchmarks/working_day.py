"""Pickups, shipments, several windows and whole working days, beside PyVRP and VROOM."""

import csv
import json
import math
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import gpufvrp
from benchmarks import day_peers
from benchmarks.bench import Bench, Row, gap
from benchmarks.quality import our_cost, with_mean
from gpufvrp.files.vroom.reply import reply_to

_SECONDS = 10
_PROMISES = gpufvrp.Model(timing="expected", max_late_chance=0.1, max_imbalance=0.15)


def _paths(bench: Bench, folder: str) -> list[Path]:
    paths = (path for path in (bench.data / folder).glob("*.json") if bench.only in str(path))
    return sorted(paths, key=lambda path: path.stat().st_size)


def _plans(bench: Bench, instance: gpufvrp.Instance, model: gpufvrp.Model) -> list[gpufvrp.Plan]:
    seconds = bench.seconds or _SECONDS
    return [
        gpufvrp.solve(instance, model, seed=seed, device=bench.device, time_limit=seconds)
        for seed in range(1, bench.seeds + 1)
    ]


def _peer_cost(bench: Bench, path: Path) -> float:
    plan = day_peers.pyvrp_plan(path, bench.seconds or _SECONDS, gpufvrp.Model())
    return plan.cost.total if plan else math.inf


def pickups(bench: Bench) -> Iterator[Row]:
    def rows() -> Iterator[Row]:
        for path, best in bench.files("pickups").items():
            assert best is not None
            cost, _ = our_cost(bench, path, time_limit=bench.seconds or _SECONDS)
            row = {"instance": path.stem, "cost": cost, "gap %": gap(cost, best)}
            yield row | ({"PyVRP gap %": gap(_peer_cost(bench, path), best)} if bench.peer else {})

    return with_mean(rows(), "gap %", "PyVRP gap %")


def shipments(bench: Bench) -> Iterator[Row]:
    """A length counts only where there are as few vehicles as in the best known plan."""
    model, rows = gpufvrp.Model(fewest_vehicles=True), []
    with (bench.data / "shipments/reference.csv").open() as file:
        fewest = {row["file"]: int(row["vehicles"]) for row in csv.DictReader(file)}
    for path, best in bench.files("shipments").items():
        assert best is not None
        row: Row = {"instance": path.stem, "best known vehicles": fewest[path.name]}
        found: dict[str, list] = {"": _plans(bench, gpufvrp.read(path), model)}
        if bench.peer:
            found["PyVRP "] = [day_peers.pyvrp_plan(path, bench.seconds or _SECONDS, model)]
        for name, plans in found.items():
            counts = [len(plan.routes) if plan and plan.feasible else math.inf for plan in plans]
            level = [p for p, n in zip(plans, counts, strict=True) if n == fewest[path.name]]
            row[f"{name}vehicles"] = fmean(counts)
            row[f"{name}gap %"] = fmean(gap(p.cost.total, best) for p in level) if level else None
        rows.append(row)
        yield row
    columns = {k: [row[k] for row in rows if row[k] is not None] for k in list(rows[0])[1:]}
    yield {"instance": "in all"} | {
        key: fmean(own) if "%" in key else sum(own) for key, own in columns.items() if own
    }


def windows(bench: Bench) -> Iterator[Row]:
    def rows() -> Iterator[Row]:
        for path in _paths(bench, "windows"):
            cost, _ = our_cost(bench, path, time_limit=bench.seconds or _SECONDS)
            row = {"instance": path.stem, "cost": cost}
            if bench.peer:
                row |= {"PyVRP": (peer := _peer_cost(bench, path)), "ratio": cost / peer}
            yield row

    return with_mean(rows(), "ratio")


def workdays(bench: Bench) -> Iterator[Row]:
    """A cost is infinite if the plan is not feasible."""
    seconds = bench.seconds or _SECONDS
    bench.output.mkdir(parents=True, exist_ok=True)
    for path in _paths(bench, "workdays"):
        plain = bench.output / path.name
        plain.write_text(json.dumps(day_peers.within_vrooms_rules(json.loads(path.read_text()))))
        row: Row = {
            "instance": path.stem,
            "every rule": our_cost(bench, path, time_limit=seconds)[0],
            "with promises": our_cost(bench, path, _PROMISES, time_limit=seconds)[0],
            "VROOM's rules": our_cost(bench, plain, time_limit=seconds)[0],
        }
        if "vroom" in bench.peers:
            reply = day_peers.vroom_reply(day_peers.vroom_request(gpufvrp.read(plain)), seconds)
            cost = math.inf if reply["unassigned"] else reply["summary"]["cost"] / 1000
            row |= {"VROOM": cost, "ratio": row["VROOM's rules"] / cost}
        yield row


def requests(bench: Bench) -> Iterator[Row]:
    """Each request as it is, and with half its vehicles. VROOM checks our replies."""
    for path in _paths(bench, "vroom"):
        whole = json.loads(path.read_text())
        bench.output.mkdir(parents=True, exist_ok=True)
        for vehicles in (whole["vehicles"], whole["vehicles"][::2]):
            request = whole | {"vehicles": vehicles}
            (own := bench.output / path.name).write_text(json.dumps(request))
            instance = gpufvrp.read(own)
            replies = [reply_to(instance, p) for p in _plans(bench, instance, gpufvrp.Model())]
            row: Row = {"request": path.stem, "vehicles": len(vehicles)}
            row |= {k: fmean(r["summary"][k] for r in replies) for k in ("unassigned", "cost")}
            if "vroom" in bench.peers:
                for reply in replies:
                    verdict = day_peers.vroom_verdict(request, reply)["summary"]
                    assert (verdict["violations"], verdict["cost"]) == (
                        [],
                        reply["summary"]["cost"],
                    )
                peer = day_peers.vroom_reply(request, bench.seconds or _SECONDS)["summary"]
                row |= {"VROOM unassigned": peer["unassigned"], "VROOM cost": peer["cost"]}
                row["ratio"] = row["cost"] / peer["cost"]
            yield row

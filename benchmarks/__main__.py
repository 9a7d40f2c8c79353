"""Measures quality and speed, beside PyVRP, HGS and VROOM. Run nothing else meanwhile."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks import (
    algorithms,
    compiler,
    curve,
    days,
    earlier,
    gpu,
    gpu_model,
    laws,
    own_costs,
    processes,
    quality,
    serving,
    simulation,
    speed,
    surrogate,
    whole_route_costs,
    working_day,
)
from benchmarks.bench import PEERS, Bench, Row
from gpufvrp.kernels.devices import computing_on

Suite = Callable[[Bench], Iterator[Row]]
STANDARD: dict[str, Suite] = {
    "fuzzy": quality.fuzzy,
    "poisson": quality.gap_suite("poisson", 1, None),
    "history": quality.history,
    "cvrp": quality.gap_suite("cvrp", 10, 10),
    "cvrp-1s": quality.gap_suite("cvrp", 1, 10),
    "solomon": quality.gap_suite("solomon", 10, 10),
    "homberger": quality.gap_suite("homberger", 10, 10),
    "soft": quality.soft,
    "published-plans": quality.published_plans,
    "overhead": processes.overhead,
}
FURTHER: dict[str, Suite] = {
    "cvrp-60s": quality.gap_suite("cvrp", 60, 60, most_customers=400),
    "cvrp-120s": quality.gap_suite("cvrp", 120, None, most_customers=400),
    "xl": quality.gap_suite("xl", 60, 60),
    "normal": laws.optima("normal"),
    "restocking": laws.optima("restocking", recourse="restock"),
    "usual-time": quality.usual_time,
    "fleets": quality.fleets,
    "pickups": working_day.pickups,
    "shipments": working_day.shipments,
    "windows": working_day.windows,
    "workdays": working_day.workdays,
    "vroom": working_day.requests,
    "days": days.mean_day,
    "promises": days.promises,
    "earlier": earlier.generations,
    "large": processes.large,
    "step-cost": speed.step_cost,
    "member": gpu_model.member,
    "shapes": gpu_model.shapes,
    "shapes-seconds": gpu_model.shapes_in_seconds,
    "engine": speed.engine,
    "fitness": speed.fitness,
    "day-costs": speed.day_costs,
    "fitness-memory": processes.fitness_memory,
    "credibility-study": algorithms.credibility_study,
    "polish": algorithms.polish,
    "whole-route-costs": whole_route_costs.whole_route_costs,
    "own-costs": own_costs.own_costs,
    "surrogate": surrogate.in_published,
    "surrogate-in-memetic": surrogate.in_memetic,
}
WITHOUT_DATA: dict[str, Suite] = {
    "gpu": gpu.gpu,
    "unseen": quality.unseen,
    "unseen-crisp": quality.unseen_crisp,
    "sizes": processes.sizes,
    "simulation": simulation.simulation,
    "laws": simulation.with_laws,
    "later-days": laws.later_days,
    "simulation-memory": processes.simulation_memory,
    "breaks-and-traffic": simulation.with_breaks_and_traffic,
    "serve": serving.serving,
    "dragging": serving.dragging,
    "paper-examples": algorithms.paper_examples,
    "kernels": compiler.kernels,
    "generation": compiler.generation,
}
SUITES = STANDARD | FURTHER | WITHOUT_DATA


def main() -> None:
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        epilog=f"By default: {', '.join(STANDARD)}. On request: {', '.join(FURTHER)}. "
        f"These need no DATA_DIR: {', '.join(WITHOUT_DATA)}. With no arguments: gpu.",
    )
    parser.add_argument("words", nargs="*", metavar="[DATA_DIR] [SUITE ...]")
    parser.add_argument("--seeds", type=int, default=1, help="figures are the mean of so many")
    parser.add_argument("--device", default="auto")
    parser.add_argument("--no-peer", action="store_true", help="leave the peers out")
    parser.add_argument("--peer", choices=PEERS, help="run only this one")
    parser.add_argument("--only", default="", help="only instances whose path holds this text")
    parser.add_argument("--seconds", type=float, help="replace every time limit")
    parser.add_argument("--earlier", type=Path, help="another checkout, for the suite earlier")
    parser.add_argument("--output", type=Path, default=Path("outputs/benchmark"))
    given = parser.parse_intermixed_args()
    words = given.words or ["gpu"]
    data = Path() if words[0] in SUITES else Path(words.pop(0))
    names = words or list(STANDARD)
    if unknown := set(names) - set(SUITES):
        parser.error(f"there is no suite {min(unknown)}")
    if set(names) - set(WITHOUT_DATA) and not (data / "reference.csv").is_file():
        parser.error(f"{data / 'reference.csv'} is missing; docs/benchmarks.md describes DATA_DIR")

    peers = () if given.no_peer else [given.peer] if given.peer else PEERS
    bench = Bench(data, given.output, given.seeds, given.device, peers, given.only, given.seconds)
    bench.earlier = given.earlier
    with computing_on(given.device) as choice:
        print(f"device: {choice.description}; seeds: {given.seeds}")
        for name in names:
            bench.table(name, SUITES[name](bench))
    if "cvrp" in names:
        curve.draw(bench)


if __name__ == "__main__":
    main()

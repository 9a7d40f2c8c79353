"""Each vehicle drives at its own pace. The search's `travel` applies it to every look-up."""

from __future__ import annotations

from gpufvrp.kernels.rules.fleet import FLEET
from gpufvrp.kernels.rules.windows.rule import WINDOWS
from gpufvrp.kernels.search.hooks import describe_leg
from gpufvrp.kernels.search.problem_data import ProblemData, VehicleType
from gpufvrp.kernels.templates import KernelRule, Real
from gpufvrp.kernels.walk import Leg, VehicleTerms
from gpufvrp.problem import rules

SPEED_FACTOR = KernelRule(
    "speed_factor", lambda problem: rules.SPEED_FACTOR in problem.rules, needs=[FLEET, WINDOWS]
)


@SPEED_FACTOR.adds_to(VehicleTerms)
class SpeedTerms:
    pace: Real


@SPEED_FACTOR.on(describe_leg)
def _describe_leg(data: ProblemData, vehicle: VehicleType, here: int, there: int, leg: Leg) -> None:
    leg.time *= vehicle.strict.pace

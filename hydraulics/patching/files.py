"""The network files that hold a design."""

from dataclasses import dataclass

from hydraulics.arrays import Designs
from hydraulics.network.source import Patch
from hydraulics.patching.pipes import apply_design
from hydraulics.patching.scenario import apply_case
from hydraulics.problem.model import Case, Problem


@dataclass(frozen=True)
class NetworkFile:
    content: bytes
    twins: dict[int, str]  # The ID of each duplicate, by the link that it doubles.


def network_file(
    problem: Problem, design: Designs | None, case: Case | None = None, *, every_twin: bool = False
) -> NetworkFile:
    """The user's file with a design in it, or as it stands for None, and optionally set to a load case."""
    patch = Patch(problem.network.source)
    twins = {} if design is None else apply_design(patch, problem, design, every_twin=every_twin)
    if case is not None:
        apply_case(patch, problem.network, case)
    return NetworkFile(patch.to_bytes(), twins)

"""How much work goes into choosing whole units. It is counted, not timed, so results repeat."""

from dataclasses import dataclass


@dataclass
class Effort:
    # A choice is whether one unit is on in one step.
    few_choices: int = (
        600  # HiGHS takes them all in seconds; RTS-GMLC's 1,752 find none in half a minute
    )
    spare_choices: int = 150  # beside those partly on: with none, a day of RTS-GMLC is 1.7% dearer
    few_voltages: int = 1_000  # buses × steps: choosing them too makes HiGHS four times slower
    node_work: int = 10_000_000  # nodes × the program's entries: 150 nodes on RTS-GMLC
    least_nodes: int = 50  # of any search: its first dive then reaches a solution
    rounds: int = 6  # of choosing and solving: twice the most that RTS-GMLC has needed
    # As a share of the expected operating cost, so that a dollar counts the same on any day.
    exact_gap: float = 2e-4  # with few choices: the search and its model then err by under 0.1%
    gap: float = 2e-3  # with more: about what the choices that are left out would gain
    poor_gap: float = 1e-2  # unproven: a second search, from the first's answer, then gains much
    repair_hours: float = 3.0  # around a step that went wrong: a peaker's time up or down


EFFORT = Effort()

"""Give each AC island one reference bus, and drop those where nothing happens."""

from collections import defaultdict
from dataclasses import replace

from phess.study.matpower.tables import listing
from phess.study.network import Bus, Network


def settle_islands(network: Network) -> Network:
    capacity_mw: dict[int, float] = defaultdict(float)
    for generator in network.generators:
        capacity_mw[generator.bus] += max(generator.p_max_mw, 0.0)
    sources = {*capacity_mw}
    sources.update(bus for line in network.dc_lines for bus in (line.from_bus, line.to_bus))

    references: list[int] = []
    dead: list[int] = []
    unsupplied: list[Bus] = []
    chosen: list[int] = []
    demoted: list[int] = []
    for island in _islands(network):
        numbers = [bus.number for bus in island]
        if sources.isdisjoint(numbers):
            # With no injection, nothing would determine the island's voltage.
            if not any(bus.load_mw or bus.load_mvar for bus in island):
                dead += numbers
                continue
            unsupplied += island
        marked = [bus.number for bus in island if bus.is_reference]
        if not marked:
            marked = [max(numbers, key=lambda number: capacity_mw.get(number, -1.0))]
            chosen += marked
        references.append(marked[0])
        demoted += marked[1:]

    findings = {
        "Left out the buses with no path to any generator or load": dead,
        f"No generator can reach {sum(bus.load_mw for bus in unsupplied):,.6g} MW of load, which "
        "is lost unless a plant serves it. The buses cut off": [bus.number for bus in unsupplied],
        f"The network has {len(references)} AC islands, each with a reference bus": (
            references if len(references) > 1 else []
        ),
        "Chose a reference bus where an island had none": chosen,
        "An island has one reference bus, so these are treated as ordinary buses": demoted,
    }
    dropped, is_reference = set(dead), set(references)
    return replace(
        network,
        buses=tuple(
            replace(bus, is_reference=bus.number in is_reference)
            for bus in network.buses
            if bus.number not in dropped
        ),
        branches=tuple(branch for branch in network.branches if branch.from_bus not in dropped),
        notices=network.notices
        + tuple(f"{text}: {listing(buses)}." for text, buses in findings.items() if buses),
    )


def _islands(network: Network) -> list[list[Bus]]:
    """The buses that branches connect, in the file's order."""
    parent = {bus.number: bus.number for bus in network.buses}

    def root(number: int) -> int:
        while parent[number] != number:
            parent[number] = parent[parent[number]]
            number = parent[number]
        return number

    for branch in network.branches:
        parent[root(branch.from_bus)] = root(branch.to_bus)
    islands = defaultdict(list)
    for bus in network.buses:
        islands[root(bus.number)].append(bus)
    return list(islands.values())

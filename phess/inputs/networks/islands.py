"""The AC islands: one reference bus in each, and no voltage where there is no supply."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from phess.core.wording import listing
from phess.data.network import Branch, Bus, Network


def settle_islands(network: Network) -> Network:
    capacity_mw: dict[int, float] = defaultdict(float)
    for generator in network.generators:
        capacity_mw[generator.bus] += max(generator.p_max_mw, 0.0)
    sources = {*capacity_mw}
    sources.update(bus for line in network.dc_lines for bus in (line.from_bus, line.to_bus))

    references: list[int] = []
    dead: list[int] = []
    chosen: list[int] = []
    demoted: list[int] = []
    for island in _islands(network):
        numbers = [bus.number for bus in island]
        if sources.isdisjoint(numbers) and not any(bus.load_mw or bus.load_mvar for bus in island):
            dead += numbers
            continue
        marked = [bus.number for bus in island if bus.is_reference]
        if not marked:
            marked = [max(numbers, key=lambda number: capacity_mw.get(number, -1.0))]
            chosen += marked
        references.append(marked[0])
        demoted += marked[1:]

    findings = {
        "Left out the buses with no path to any generator or load": dead,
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
        notices=network.notices + _notices(findings),
    )


def settle_supply(
    network: Network, plant_buses: Collection[int], grid_buses: Collection[int] = ()
) -> Network:
    """Mark the islands that nothing supplies as dead, and those that may go dark as weak."""
    units = [unit for unit in network.generators if unit.p_max_mw > 0]
    lasting = (u for u in units if not (u.profile or u.first_year or u.last_year))
    firm = {*grid_buses, *(unit.bus for unit in lasting)}
    passing = {
        *plant_buses,
        *(unit.bus for unit in units),
        *(bus.number for bus in network.buses if bus.load_mw < 0),
    }
    with_shunts = {
        *(bus.number for bus in network.buses if bus.shunt_mw or bus.shunt_mvar),
        *(branch.from_bus for branch in network.branches if branch.b_pu),
    }
    dead: list[Bus] = []
    weak: dict[int, int] = {}
    links = ((line.from_bus, line.to_bus) for line in network.dc_lines)
    for count, island in enumerate(_islands(network, links), 1):
        numbers = [bus.number for bus in island]
        if firm.isdisjoint(numbers):
            if passing.isdisjoint(numbers):
                dead += island
            elif not with_shunts.isdisjoint(numbers):
                weak |= dict.fromkeys(numbers, count)
    is_dead = {bus.number for bus in dead}
    findings = {
        f"Nothing can supply {sum(bus.load_mw for bus in dead):,.6g} MW of load, which is lost. "
        "The buses cut off": [bus.number for bus in dead],
        "Only plants or negative loads supply these buses. Whenever nothing can feed their shunts "
        "and line charging, they go dark and lose their load": list(weak),
    }
    return replace(
        network,
        buses=tuple(
            replace(bus, is_dead=bus.number in is_dead, weak_island=weak.get(bus.number, 0))
            for bus in network.buses
        ),
        notices=network.notices + _notices(findings),
    )


def cut_off_by(network: Network, branch: Branch) -> list[int]:
    """The buses on the smaller side, if losing the branch splits an island."""
    rest = replace(network, branches=tuple(b for b in network.branches if b is not branch))
    ends = {branch.from_bus, branch.to_bus}
    sides = [[bus.number for bus in island] for island in _islands(rest)]
    sides = [side for side in sides if not ends.isdisjoint(side)]
    return min(sides, key=len) if len(sides) > 1 else []


def _notices(findings: dict[str, list[int]]) -> tuple[str, ...]:
    return tuple(f"{text}: {listing(buses)}." for text, buses in findings.items() if buses)


def _islands(network: Network, links: Iterable[tuple[int, int]] = ()) -> list[list[Bus]]:
    """The buses that branches and any further `links` connect, in the file's order."""
    parent = {bus.number: bus.number for bus in network.buses}

    def root(number: int) -> int:
        while parent[number] != number:
            parent[number] = parent[parent[number]]
            number = parent[number]
        return number

    for first, second in (*links, *((b.from_bus, b.to_bus) for b in network.branches)):
        parent[root(first)] = root(second)
    islands = defaultdict(list)
    for bus in network.buses:
        islands[root(bus.number)].append(bus)
    return list(islands.values())

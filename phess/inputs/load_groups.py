"""Give each bus the load profile that [[load]] names for it."""

from dataclasses import replace

from phess.core.wording import listing
from phess.data.network import LOAD, Network
from phess.inputs.study_file import StudyFile


def with_load_profiles(network: Network, file: StudyFile) -> Network:
    groups, entry_of = file.settings.load, dict[int, int]()
    for entry, group in enumerate(groups):
        place = ("load", entry, "buses" if group.buses else "area")
        members = group.buses or [bus.number for bus in network.buses if bus.area == group.area]
        if not members:
            areas = listing(sorted({bus.area for bus in network.buses}))
            raise file.error(
                place,
                f"{network.name} has no bus in area {group.area}. Use a BUS_AREA of the case: "
                f"{areas}.",
            )
        for bus in members:
            if entry_of.setdefault(bus, entry) != entry:
                raise file.error(
                    place,
                    f"bus {bus} is also in load.{entry_of[bus] + 1}, and can follow only one "
                    "profile. List the buses of each, so that they don't overlap.",
                )
    profiles = {bus: groups[entry].profile for bus, entry in entry_of.items()}
    buses = (replace(bus, load_profile=profiles.get(bus.number, LOAD)) for bus in network.buses)
    return replace(network, buses=tuple(buses))

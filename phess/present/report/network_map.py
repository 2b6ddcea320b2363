"""The network as a diagram. Cases have no coordinates, so the layout comes from the links."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from markupsafe import Markup
from numpy.typing import NDArray

from phess.data.plan import Site
from phess.present.report.blocks import Panel
from phess.present.report.phrases import ratings
from phess.present.report.plot import FULL, drawing, element
from phess.results.overview import Graph

_ALL_NAMED = 60  # buses; beyond that, only the largest sites carry their number
_SITES_NAMED = 20
_MARGIN = 36
_ROUNDS = 120


def layout(count: int, links: Sequence[tuple[int, int]]) -> NDArray[np.float64]:
    """Points in the unit square, as far apart as their links make them (stress majorisation)."""
    if count < 3:
        return np.array([[0.5, 0.5]] if count == 1 else [[0.3, 0.5], [0.7, 0.5]])
    hops = np.full((count, count), np.inf, np.float32)
    for a, b in links:
        hops[a, b] = hops[b, a] = 1
    np.fill_diagonal(hops, 0)
    for k in range(count):
        np.minimum(hops, hops[:, k, None] + hops[k], out=hops)
    apart = np.isinf(hops)
    hops[apart] = hops[~apart].max() + 1  # islands lie just out of each other's reach

    # Classical scaling gives the start, and the nudge parts buses that have the same neighbours.
    squares = hops**2 - (hops**2).mean(axis=0)
    sizes, axes = np.linalg.eigh((squares.mean(axis=1, keepdims=True) - squares) / 2)
    turn = 2.4 * np.arange(count)
    points = axes[:, [-1, -2]] * np.sqrt(abs(sizes[[-1, -2]]))
    points = (points + 0.1 * np.column_stack([np.cos(turn), np.sin(turn)])).astype(np.float32)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    pulls, totals = weights * hops, weights.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        dx, dy = (column[:, None] - column for column in points.T)
        push = pulls / np.sqrt(dx * dx + dy * dy + 1e-9)
        points = ((weights - push) @ points + push.sum(axis=1, keepdims=True) * points) / totals
    centred = (points - points.mean(axis=0)).astype(np.float64)
    spans = np.maximum(np.ptp(centred, axis=0), 0.4 * np.ptp(centred))  # a chain stays straight
    return 0.5 + (centred - (centred.min(axis=0) + centred.max(axis=0)) / 2) / spans


def network_panel(
    graph: Graph, sites: Sequence[Site], plants: Mapping[str, Collection[int]]
) -> Panel:
    count, place = len(graph.buses), {bus: k for k, bus in enumerate(graph.buses)}
    is_small = count <= _ALL_NAMED
    height = 120 if count < 3 else 260 if count < 10 else 420 if is_small else 620
    unit = layout(count, [(place[a], place[b]) for a, b, _ in graph.links])
    points = _MARGIN + unit * (FULL - 2 * _MARGIN, height - 2 * _MARGIN)
    at = dict(zip(graph.buses, points.tolist(), strict=True))
    shapes, legend = [], {}

    def add(shape: Markup, css: str, label: str) -> None:
        shapes.append(element("g", shape, css=css))
        legend[css] = label

    built = {s.bus: s for s in sorted(sites, key=lambda s: -s.power_mw) if s.bus in at}
    largest = max((site.power_mw for site in built.values()), default=0) or 1
    named = list(at if is_small else built)[: None if is_small else _SITES_NAMED]
    radii = dict.fromkeys(at, 10.0 if is_small else 2.5)
    least, most = (10, 26) if is_small else (4, 17)
    for bus, site in built.items():
        radii[bus] = math.sqrt(least**2 + (most**2 - least**2) * site.power_mw / largest)
    obstacles = radii if is_small else {}

    for a, b, peak in sorted(graph.links, key=lambda link: link[2]):
        line = element("path", d=_route(a, b, at, obstacles))
        if (a, b) in graph.upgraded:
            add(line, "line widened half built", "Upgraded")
        if peak >= 0.999:
            add(line, "line heavy alarm", "Reaches its rating")
        elif peak >= 0.8:
            add(line, "line solar", "Passes 80%")
        else:
            add(line, "line link", "Branch")

    for bus in (bus for bus in at if bus not in built):
        add(element("circle", cx=at[bus][0], cy=at[bus][1], r=radii[bus]), "dot bus", "Bus")
    for bus, site in built.items():
        tip = element("title", f"Bus {bus}: {ratings(site.power_mw, site.energy_mwh)}")
        circle = element("circle", tip, cx=at[bus][0], cy=at[bus][1], r=radii[bus])
        add(circle, "dot site storage", "Storage, sized by power")

    marks = (
        ("square ink", "Generator", graph.generator_buses if is_small else (), -135),
        ("peak wind", "Wind", plants.get("wind", ()), -45),
        ("diamond solar", "Solar", plants.get("solar", ()), 45),
        ("square violet", "Grid connection", plants.get("grid", ()), -135),
        ("square storage", "Existing storage", plants.get("existing_storage", ()), 135),
        ("peak built", "New plant", plants.get("new_plant", ()), -90),
        ("diamond built", "Upgraded connection", plants.get("upgrade", ()), 180),
    )
    for css, label, buses, degrees in marks:
        for bus in sorted(set(buses) & set(at)):
            reach, angle = radii[bus] + 6, math.radians(degrees)
            x, y = at[bus][0] + reach * math.cos(angle), at[bus][1] + reach * math.sin(angle)
            outline = {"square": "m-4-4h8v8h-8z", "peak": "m0-7l7 12h-14z"}.get(
                css.split()[0], "m0-7l7 7-7 7-7-7z"
            )
            add(element("path", d=f"M{x:.1f} {y:.1f}{outline}"), f"area {css}", label)

    for bus in named:
        (x, y), name = at[bus], str(bus)
        if radii[bus] >= 3.4 * len(name) + 2:
            css = "inside" if bus in built else "name"
            shapes.append(element("text", name, x=x, y=y + 4, css=css))
        else:
            shapes.append(element("text", name, x=x, y=y + radii[bus] + 12, css="name halo"))
    label = "The network, with what the plan builds"
    return Panel("", drawing(label, FULL, height, shapes), sorted(legend.items(), key=_in_legend))


def _route(a: int, b: int, at: Mapping[int, list[float]], obstacles: Mapping[int, float]) -> str:
    """A link bends round a bus in its way, or it would seem to end there."""
    start, end = complex(*at[a]), complex(*at[b])
    length, bend = abs(end - start) or 1, 0.0
    heading = (end - start) / length
    for bus, radius in obstacles.items():
        offset = (complex(*at[bus]) - start) * heading.conjugate()  # along and across the link
        share, lacking = offset.real / length, radius + 5 - abs(offset.imag)
        if bus not in (a, b) and 0.1 < share < 0.9 and lacking > 0:
            needed = -math.copysign(lacking / (2 * share * (1 - share)), offset.imag)
            bend = max(bend, needed, key=abs)
    points = start, (start + end) / 2 + 1j * heading * bend, end
    return "M{}Q{} {}".format(*(f"{point.real:.1f} {point.imag:.1f}" for point in points))


def _in_legend(entry: tuple[str, str]) -> int:
    order = ("site", "bus", "square", "peak", "diamond", "link", "line solar", "heavy", "widened")
    return next(k for k, css in enumerate(order) if css in entry[0])

"""Charts whose x axis is the hour."""

from collections.abc import Sequence

import numpy as np

from phess.present.report.blocks import Panel
from phess.present.report.plot import HALF, Axis, Plot, Values, hour_axis, linear
from phess.results.overview import Flows, Spread

_VISIBLE = 1e-5  # of the peak load


def spread_panel(
    title: str,
    hours: Sequence[int],
    spread: Spread,
    colour: str,
    width: int = HALF,
    *,
    scale: float = 1,
    from_zero: bool = True,
    limit: tuple[float, str] | None = None,
) -> Panel:
    """A line for each of a few scenarios, and bands for many."""
    xs = list(range(len(hours))) if len(hours) > 1 else [-0.35, 0.35]

    def drawn(series: Values) -> list[float]:
        return [scale * value for value in series] * (len(xs) // len(hours))

    reach = [*drawn(spread.low), *drawn(spread.high), *[0] * from_zero, *(limit or ())[:1]]
    plot = Plot(title, hour_axis(hours), linear(reach), width)
    if spread.p10 and spread.p90:
        plot.band(xs, drawn(spread.low), drawn(spread.high), f"faint {colour}", "All scenarios")
        plot.band(xs, drawn(spread.p10), drawn(spread.p90), f"half {colour}", "The middle 80%")
    for series in spread.scenarios if len(spread.scenarios) > 1 else ():
        plot.line(xs, drawn(series), f"thin {colour}", "One scenario")
    if limit:
        plot.level(limit[0], "dashed ink", limit[1])
    plot.line(xs, drawn(spread.mean), colour, "Expected" if len(spread.scenarios) != 1 else "")
    panel = plot.panel()
    # Panels of several colours share one legend.
    return Panel(title, panel.svg, [(c.replace(colour, "grey"), t) for c, t in panel.legend])


def dispatch_axis(cases: Sequence[Flows]) -> Axis:
    """One scale for all, so that the panels can be compared by eye."""
    edges = (edge for flows in cases for *_, low, high in _layers(flows) for edge in (*low, *high))
    reach = [0, *edges, *(mw for flows in cases for mw in flows.load_mw)]
    axis = linear(reach)
    # Charging is small beside the load, and a whole step below zero would be mostly empty.
    low = max(axis.low, min(reach) - 0.03 * axis.high) if min(reach) < 0 else axis.low
    return Axis(low, axis.high, [tick for tick in axis.ticks if tick[0] >= low])


def dispatch_panel(title: str, hours: Sequence[int], flows: Flows, axis: Axis, width: int) -> Panel:
    plot = Plot(title, hour_axis(hours), axis, width, 215)
    xs = _stairs(len(hours))
    for label, colour, low, high in _layers(flows):
        plot.band(xs, _twice(low), _twice(high), colour, label)
    plot.line(xs, _twice(flows.load_mw), "load ink", "Load")
    return plot.panel()


def change_panel(
    title: str, hours: Sequence[int], mw: Values, without_mw: Values, width: int
) -> Panel:
    plot = Plot(title, hour_axis(hours), linear([*mw, *without_mw]), width)
    xs = _stairs(len(hours))
    plot.line(xs, _twice(without_mw), "grey", "With nothing new")
    plot.line(xs, _twice(mw), "storage", "With the plan")
    return plot.panel()


def storage_panel(title: str, hours: Sequence[int], output_mw: Values, width: int) -> Panel:
    net, xs = np.repeat(output_mw, 2), _stairs(len(hours))
    plot = Plot(title, hour_axis(hours), linear([0, *output_mw]), width)
    plot.band(xs, [0] * len(xs), net.clip(min=0).tolist(), "storage", "Discharging")
    plot.band(xs, net.clip(max=0).tolist(), [0] * len(xs), "charging", "Charging")
    return plot.panel()


def plant_panel(title: str, hours: Sequence[int], output_mw: Values, width: int) -> Panel:
    plot, xs = Plot(title, hour_axis(hours), linear([0, *output_mw]), width), _stairs(len(hours))
    plot.band(xs, [0] * len(xs), _twice(output_mw), "built", "New plants")
    return plot.panel()


def _layers(flows: Flows) -> list[tuple[str, str, list[float], list[float]]]:
    """Supply is stacked above zero, and what takes power besides the load below it."""
    storage = np.array(flows.storage_mw)
    optional = flows.grid_mw, flows.profiled_mw, flows.new_plants_mw
    grid, profiled, new = (np.array(mw or [0] * len(storage)) for mw in optional)
    parts = (
        ("Generators", "thermal", np.array(flows.thermal_mw)),
        ("Grid import", "imported", grid.clip(min=0)),
        ("Grid export", "exported", grid.clip(max=0)),
        ("Units with a profile", "profiled", profiled),
        ("Wind", "wind", np.array(flows.wind_mw)),
        ("Solar", "solar", np.array(flows.solar_mw)),
        ("New plants", "built", new),
        ("Discharging", "storage", storage.clip(min=0)),
        ("Charging", "charging", storage.clip(max=0)),
        ("Lost load", "alarm", np.array(flows.lost_load_mw)),
        ("Surplus spilled", "violet", -np.array(flows.surplus_mw)),
    )
    above, below = np.zeros((2, len(storage)))
    layers = []
    for label, colour, mw in parts:
        if abs(mw).max() > _VISIBLE * max(map(abs, flows.load_mw)):
            start = np.where(mw < 0, below, above) if mw.max() > 0 else below
            layers.append((label, colour, start.tolist(), (start + mw).tolist()))
            above, below = above + mw.clip(min=0), below + mw.clip(max=0)
    return layers


def _stairs(hours: int) -> list[float]:
    return [hour + side for hour in range(hours) for side in (-0.5, 0.5)]


def _twice(values: Values) -> list[float]:
    return [value for value in values for _ in range(2)]

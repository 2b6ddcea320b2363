"""Charts as inline SVG. Colours and strokes are classes in report.css."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from markupsafe import Markup, escape

from phess.present.report.blocks import Panel
from phess.present.report.phrases import decimals_for, fixed, trimmed

FULL, HALF, THIRD = 800, 390, 253  # widths, in the page's pixels
_LETTER, _ROW = 6.6, 13  # the width of a digit, and the height of a line

Values = Sequence[float]


def element(name: str, content: str = "", **attributes: str | float) -> Markup:
    """`content` is escaped unless it is Markup. In names, _ stands for - and css for class."""
    pairs = "".join(
        f" {'class' if key == 'css' else key.replace('_', '-')}="
        f'"{escape(value) if isinstance(value, str) else round(value, 1)}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{pairs}>{escape(content)}</{name}>")


def drawing(label: str, width: float, height: float, shapes: Iterable[Markup]) -> Markup:
    box = f"0 0 {width:g} {height:g}"
    size = f"--width:{width:g}px"  # a phone scrolls a wide chart, rather than shrink its text
    return element(
        "svg", Markup().join(shapes), viewBox=box, role="img", aria_label=label, style=size
    )


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]
    title: str = ""
    is_log: bool = False
    rows: int = 1  # that the labels take turns in

    def share(self, value: float) -> float:
        if self.is_log:
            return math.log(value / self.low) / math.log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)


def linear(values: Iterable[float], title: str = "", least_step: float = 1e-6) -> Axis:
    """Round ticks that take in all the values. The default `least_step` is a watt, in MW."""
    values = list(values)
    low, high = min(values), max(values)
    if high - low < 1e-6 * max(abs(low), abs(high), 1e-3):
        reach = 0.05 * abs(high) if abs(high) > 1e-6 else 0
        low, high = low - reach, high + (reach or 1)
    rough = max((high - low) / 5.5, least_step)
    unit = 10.0 ** math.floor(math.log10(rough))
    step = next(m * unit for m in (1, 2, 5, 10) if m * unit >= rough)
    # The slack keeps rounding, such as −1e-9, from costing a whole step.
    first = math.floor(low / step + 1e-3)
    last = max(math.ceil(high / step - 1e-3), first + 1)
    ticks = [(k * step, fixed(k * step, decimals_for(step, 1))) for k in range(first, last + 1)]
    return Axis(first * step, last * step, ticks, title)


def logarithmic(values: Iterable[float], title: str = "") -> Axis:
    powers = [math.log10(value) for value in values]
    first = math.floor(min(powers))
    last = max(math.ceil(max(powers)), first + 1)
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    ticks = [
        (10.0**k, trimmed(10.0**k) if abs(k) <= 4 else "10" + str(k).translate(raised))
        for k in range(first, last + 1, math.ceil((last - first) / 6))
    ]
    return Axis(10.0**first, 10.0**last, ticks, title, is_log=True)


def hour_axis(hours: Sequence[int]) -> Axis:
    """From the hour in which each step starts. The axis counts the steps from 0."""
    firsts = {hour: hours.index(hour) for hour in dict.fromkeys(hours)}
    span = hours[-1] - hours[0] + 1
    every = next((s for s in (1, 2, 4, 6, 12) if span <= 7 * s), 24)
    origin = hours[0] if span > len(firsts) else 0  # long steps may start in no round hour
    ticks = [(k, str(hour)) for hour, k in firsts.items() if (hour - origin) % every == 0]
    return Axis(-0.5, len(hours) - 0.5, ticks, "Hour")


def categories(names: Sequence[str], title: str) -> Axis:
    """For a chart of full width. Every name is shown, as none can be told from its neighbours."""
    rows = math.ceil(len(names) * (max(map(len, names)) * _LETTER + 4) / (FULL - 60))
    return Axis(-0.5, len(names) - 0.5, list(enumerate(names)), title, rows=rows)


class Plot:
    """Shapes are drawn in the order given. One with a `label` joins the legend."""

    def __init__(self, title: str, x: Axis, y: Axis, width: int = HALF, height: int = 200) -> None:
        self._title, self._x, self._y = title, x, y
        self._size = width, height + _ROW * (x.rows - 1)
        self._left = 12 + _LETTER * max(4, *(len(text) for _, text in y.ticks))
        self._right, self._top, self._bottom = width - 16, 9, height - 38
        self._shapes: list[Markup] = []
        self._legend: list[tuple[str, str]] = []

    def line(self, xs: Values, ys: Values, css: str, label: str = "") -> None:
        self._add(element("polyline", points=self._points(xs, ys)), f"line {css}", label)

    def band(self, xs: Values, lows: Values, highs: Values, css: str, label: str = "") -> None:
        points = self._points([*xs, *reversed(xs)], [*highs, *reversed(lows)])
        self._add(element("polygon", points=points), f"area {css}", label)

    def bar(self, left: float, right: float, low: float, high: float, css: str, label: str) -> None:
        self.band([left, right], [low] * 2, [high] * 2, css, label)

    def dots(self, xs: Values, ys: Values, css: str, label: str = "") -> None:
        dots = (
            element("circle", cx=self._across(x), cy=self._up(y), r=3.2)
            for x, y in zip(xs, ys, strict=True)
        )
        self._add(Markup().join(dots), f"dot {css}", label)

    def level(self, y: float, css: str, label: str = "") -> None:
        self.line([self._x.low, self._x.high], [y, y], css, label)

    def upright(self, x: float, css: str, label: str = "") -> None:
        self.line([x, x], [self._y.low, self._y.high], css, label)

    def panel(self) -> Panel:
        left, right, bottom = self._left, self._right, self._bottom
        frame = []
        for value, text in self._y.ticks:
            y, css = self._up(value), "zero" if value == 0 else "grid"
            frame.append(element("line", x1=left, x2=right, y1=y, y2=y, css=css))
            frame.append(element("text", text, x=left - 6, y=y + 4, text_anchor="end"))
        for k, (value, text) in enumerate(self._x.ticks):
            x = self._across(value)
            frame.append(element("line", x1=x, x2=x, y1=bottom, y2=bottom + 4, css="zero"))
            frame.append(element("text", text, x=x, y=bottom + 17 + k % self._x.rows * _ROW))
        frame.append(element("text", self._x.title, x=(left + right) / 2, y=self._size[1] - 5))
        svg = drawing(self._title, *self._size, [*frame, *self._shapes])
        return Panel(self._title, svg, self._legend)

    def _add(self, shapes: Markup, css: str, label: str) -> None:
        self._shapes.append(element("g", shapes, css=css))
        if label:
            self._legend.append((css, label))

    def _across(self, x: float) -> float:
        return self._left + self._x.share(x) * (self._right - self._left)

    def _up(self, y: float) -> float:
        return self._bottom + self._y.share(y) * (self._top - self._bottom)

    def _points(self, xs: Values, ys: Values) -> str:
        pairs = zip(xs, ys, strict=True)
        return " ".join(f"{self._across(x):.1f},{self._up(y):.1f}" for x, y in pairs)

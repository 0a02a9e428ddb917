"""Draw a chart or a diagram as SVG, whose labels stay text in the document's font, or as PNG."""

import io
import math
import re
import textwrap
import warnings
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter, FixedLocator, LogLocator, MaxNLocator, NullLocator

from seqdsl.exhibits.chart import Chart, Contours, Counts, Line, Mark, Region
from seqdsl.exhibits.diagram import Diagram
from seqdsl.language.diagnostics import printable
from seqdsl.report import diagram_drawing, frame
from seqdsl.report.diagram_layout import WIDTH, layout_of
from seqdsl.report.fonts import FAMILIES, with_codes

# Okabe and Ito's colors, each with a dash pattern of its own.
_STYLES: tuple[tuple[str, Any], ...] = (
    ("#0072B2", "-"),
    ("#D55E00", (0, (5, 2))),
    ("#333333", (0, (1, 1.6))),
    ("#009E73", (0, (6, 2, 1, 2))),
    ("#CC79A7", (0, (3, 1, 1, 1, 1, 1))),
    ("#E69F00", (0, (9, 3))),
    ("#56B4E9", (0, (2, 1))),
    ("#000000", "-"),
)
_TONES = {"reject": "#F7DECB", "accept": "#E3EFF7", "continue": "#FFFFFF", "undecided": "#E4E4E4"}
_SETTINGS = {
    "font.family": list(FAMILIES),
    "font.size": 10,
    "text.parse_math": False,
    "svg.fonttype": "none",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 9),
    "lines.linewidth": 1.4,
    "legend.frameon": False,
}


def _drawn(chart: Chart | Diagram, salt: str, **options: Any) -> bytes:
    settings = _SETTINGS | {"svg.hashsalt": salt}
    with matplotlib.style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = _of_diagram(chart) if isinstance(chart, Diagram) else _of_chart(chart)
        figure.savefig(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def _of_chart(chart: Chart) -> Figure:
    figure = Figure(figsize=(6.2, 3.3 if chart.tall else 2.5), dpi=72)
    FigureCanvasSVG(figure)
    axes, named = figure.add_subplot(), _named(chart)
    columns = 3 if sum(len(_label(line.label)) for line in named[:3]) < 75 else 2
    rows = math.ceil(len(named) / columns)
    above = 15.0 * rows + 6 if named else 0.0
    # About as it will be, since the number of ticks follows the room.
    frame.place(axes, 48, 38 + (50 if chart.below else 0), 8, above + 6)
    handles = _fill(axes, chart)
    if named:
        labels = [_label(line.label) for line in named]
        figure.legend(handles, labels, loc="upper center", ncols=columns, borderaxespad=0.1)
    y_label = textwrap.fill(_label(chart.y_label), 48 if chart.tall else 34)
    frame.frame(axes, (_label(chart.x_label), y_label), above)
    return figure


def _named(chart: Chart) -> list[Line]:
    """The lines that the legend names."""
    return [line for line in chart.lines if line.label and not line.inline]


def _of_diagram(diagram: Diagram) -> Figure:
    layout = layout_of(diagram)
    figure = Figure(figsize=(WIDTH / 72, (layout.height + 1) / 72), dpi=72)
    FigureCanvasSVG(figure)
    diagram_drawing.draw(figure.add_axes((0, 0, 1, 1)), layout)
    return figure


def as_png(chart: Chart | Diagram) -> bytes:
    return _drawn(chart, "", format="png", dpi=400, metadata={"Software": None})


def as_svg(chart: Chart | Diagram, anchor: str) -> str:
    svg = _drawn(chart, anchor, format="svg", metadata={"Date": None}).decode()
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    # Group ids repeat from figure to figure, and nothing refers to them.
    svg = _without_plain_groups(re.sub(r'<g id="[^"]*"', "<g", svg))
    svg = re.sub(r' transform="rotate\(-?0 [^"()]*\)">', ">", svg)
    svg = re.sub(r'<path [^<>]*?\bd="[^"<>]*"', _shorter_path, svg)
    svg = re.sub(r'(<\w+ [^<>]*?)style="([^"<>]*)"', _as_attributes, svg)
    return svg.replace("<svg ", '<svg stroke-linejoin="round" ', 1)


def _without_plain_groups(svg: str) -> str:
    """A group without attributes draws nothing, and costs WeasyPrint as much as one that does."""
    is_plain: list[bool] = []

    def kept(tag: re.Match[str]) -> str:
        if tag[1] == "</g>":
            return "" if is_plain.pop() else tag[0]
        if tag[1].endswith("/>"):
            return ""
        is_plain.append(tag[1] == "<g>")
        return "" if is_plain[-1] else tag[0]

    return re.sub(r"\s*(</g>|<g\b[^<>]*>)", kept, svg)


def _shorter_path(path: re.Match[str]) -> str:
    """A hundredth of a point is finer than any printer."""
    return " ".join(re.sub(r"(\.\d\d)\d+", r"\1", path[0]).split())


def _as_attributes(tag: re.Match[str]) -> str:
    """WeasyPrint reads a `style` attribute as page CSS too, and warns of every SVG property."""
    pairs = (declaration.partition(":") for declaration in tag[2].split(";"))
    attributes = " ".join(f'{name.strip()}="{value.strip()}"' for name, _, value in pairs)
    # It also takes the quotation marks round a font's name for part of the name.
    return tag[1] + re.sub("'(.*?)',? ?", r"Bundled \1,", attributes).replace(',"', '"')


def _label(text: str, longest: int = 70) -> str:
    text = with_codes(printable(text))
    return text if len(text) <= longest else text[: longest - 1] + "…"


def _fill(axes: Axes, chart: Chart) -> list[Any]:
    """It returns the drawn lines that the legend names."""
    if chart.log_y:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.yaxis.set_minor_locator(NullLocator())
    handles = [_line(axes, line) for line in chart.lines]
    if chart.x_range:
        axes.set_xlim(chart.x_range)
    axes.set_ylim(chart.y_range or axes.get_ylim())
    for region in chart.regions:
        _region(axes, region)
    if chart.contours:
        _contours(axes, chart.contours)
    for mark in chart.marks:
        _mark(axes, mark)
    for line in chart.lines:
        if line.inline and line.label:
            _label_line(axes, line)
    for axis, whole in ((axes.xaxis, chart.whole_x), (axes.yaxis, chart.whole_y)):
        if whole:
            axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if chart.x_names:
        room = 80 // len(chart.x_names)
        names = [textwrap.fill(_label(name), max(room, 6)) for name in chart.x_names]
        axes.xaxis.set_major_locator(FixedLocator(range(len(names))))
        axes.xaxis.set_major_formatter(FixedFormatter(names))
    if chart.below:
        _counts(axes, chart.below)
    pairs = zip(handles, chart.lines, strict=True)
    return [handle for handle, line in pairs if line.label and not line.inline]


def _counts(axes: Axes, counts: Counts) -> None:
    axes.xaxis.set_major_locator(FixedLocator(counts.x))

    def write(text: str, x: float, line: int, shift: float, align: str) -> None:
        """Lines are counted down from under the axis's label."""
        offset, place = (shift, -46 - 12 * line), ("data", "axes fraction")
        axes.annotate(text, (x, 0), offset, place, "offset points", ha=align, fontsize=9)

    write(counts.title, 0, 0, -20, "right")
    for line, (label, cells) in enumerate(counts.rows.items(), 1):
        write(_label(label, 22), 0, line, -20, "right")
        for x, cell in zip(counts.x, cells, strict=True):
            write(cell, x, line, 0, "center")


def _line(axes: Axes, line: Line) -> Any:
    color, dashes = _STYLES[line.style % len(_STYLES)]
    if line.shape == "ticks":
        return axes.plot(line.x, line.y, "|", color=color, markersize=4, markeredgewidth=0.5)[0]
    if line.shape == "trial":
        marker = "os^Dv"[line.style % 5] if np.size(line.x) <= 25 else ""
        hollow: dict[str, Any] = {
            "markerfacecolor": "white",
            "markeredgewidth": 0.6,
            "markersize": 4,
        }
        return axes.plot(line.x, line.y, color=color, linewidth=0.6, marker=marker, **hollow)[0]
    dotted = line.shape in ("points", "joined")
    return axes.plot(
        line.x,
        line.y,
        color=color,
        # Between separate analyses the line only leads the eye.
        linewidth=0.7 if line.shape == "joined" and line.inline else None,
        linestyle="none" if line.shape == "points" else dashes,
        marker="os^Dv"[line.style % 5] if dotted else "",
        markersize=(5 if np.size(line.x) <= 10 else 3.5) if np.size(line.x) < 80 else 1.8,
        drawstyle="steps-post" if line.shape == "steps" else "default",
    )[0]


def _label_line(axes: Axes, line: Line) -> None:
    """To the left of the first point that is in view; or, without room there, by the middle one."""
    x, y = np.asarray(line.x, dtype=float), np.asarray(line.y, dtype=float)
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    seen = np.flatnonzero((y >= bottom) & (y <= top))
    if not len(seen):
        return
    label, first = _label(line.label, 40), seen[0]
    has_room = x[first] - left > (right - left) * (0.0115 * len(label) + 0.02)
    if has_room and np.isnan(y[:first]).all():
        at, offset, ha, va = first, (-8, -3 * line.side), "right", "center"
    else:
        at, ha = seen[(len(seen) - 1) // 2], "left"
        offset, va = (0, 16 * line.side), "bottom" if line.side > 0 else "top"
    color = _STYLES[line.style % len(_STYLES)][0]
    axes.annotate(
        label, (x[at], y[at]), offset, textcoords="offset points", ha=ha, va=va, color=color
    )


def _region(axes: Axes, region: Region) -> None:
    x = np.asarray(region.x, dtype=float)
    if len(x) < 2:
        return
    bottom, top = axes.get_ylim()
    # Clipping happens on a fine grid, so that an edge that leaves the frame stays straight.
    fine = np.union1d(x, np.linspace(x[0], x[-1], 200))
    fine = np.union1d(fine, x[1:][np.diff(x) == 0] - 1e-9 * (x[-1] - x[0]))
    far = 1e3 * (top - bottom)
    low, high = (
        np.clip(
            np.interp(fine, x, np.clip(np.broadcast_to(edge, x.shape), bottom - far, top + far)),
            bottom,
            top,
        )
        for edge in (region.low, region.high)
    )
    axes.fill_between(fine, low, high, color=_TONES[region.tone], linewidth=0, zorder=0)
    _label_region(axes, region.label, fine, np.minimum(low, high), np.maximum(low, high))


def _label_region(axes: Axes, label: str, x: Any, low: Any, high: Any) -> None:
    """Put the label where the region leaves most room above and below its whole width."""
    left, right = axes.get_xlim()
    scale = axes.yaxis.get_transform()
    ends, low, high = (scale.transform(np.atleast_1d(y)) for y in (axes.get_ylim(), low, high))
    half = (right - left) * (0.0062 * len(label) + 0.012)
    best: tuple[float, float, float] | None = None
    for center in np.linspace(x[0] + half, x[-1] - half, 41):
        under = np.linspace(center - half, center + half, 9)
        floor, ceiling = np.interp(under, x, low).max(), np.interp(under, x, high).min()
        room = min((ceiling - floor) / (ends[1] - ends[0]), 0.35)
        score = room - 0.02 * abs(center - (x[0] + x[-1]) / 2) / (right - left)
        if room > 0.045 and (best is None or score > best[0]):
            best = score, center, (floor + ceiling) / 2
    if best and label and x[-1] - x[0] > 2 * half:
        axes.text(
            best[1],
            scale.inverted().transform([best[2]])[0],
            _label(label),
            ha="center",
            va="center",
        )


def _contours(axes: Axes, contours: Contours) -> None:
    levels = sorted(
        level for level in contours.levels if contours.z.min() < level < contours.z.max()
    )
    if levels:
        color = _STYLES[0][0]
        drawn = axes.contour(
            contours.x, contours.y, contours.z, levels, colors=color, linewidths=1, linestyles="-"
        )
        axes.clabel(drawn, fmt=contours.levels, fontsize=9, colors="black")


def _mark(axes: Axes, mark: Mark) -> None:
    label = _label(mark.label)
    if mark.y is None:
        axes.axvline(mark.x, color="#999999", linewidth=0.6, zorder=0)
        place = ("data", "axes fraction")
        axes.annotate(label, (mark.x, 1), (0, 2), place, "offset points", ha="center", va="bottom")
        return
    if mark.dot:
        axes.plot(mark.x, mark.y, "o", color="black", markersize=4)
    if mark.side:
        offset, va = (0, 5 * mark.side), "bottom" if mark.side > 0 else "top"
        place = ("data", "offset points")
        axes.annotate(label, (mark.x, mark.y), offset, *place, ha="center", va=va, fontsize=9)
        return
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.8}
    axes.annotate(label, (mark.x, mark.y), (5, 4), textcoords="offset points", bbox=backing)

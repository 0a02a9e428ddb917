"""A chart's axes, ticks and margins.

Matplotlib's own ticks and layout measure every label many times, which is most of the time that a
figure takes. Here it still chooses and formats the ticks, and each label is measured once.
"""

import io
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation, Transform

# In points.
_TICK, _LABEL_GAP, _LINE, _PAD = 3.5, 4.0, 11.0, 3.0


def place(axes: Axes, left: float, bottom: float, right: float, top: float) -> None:
    """Set the margins, in points."""
    width, height = axes.figure.bbox.size
    inner_width, inner_height = max(width - left - right, 40), max(height - bottom - top, 40)
    axes.set_position((left / width, bottom / height, inner_width / width, inner_height / height))


def frame(axes: Axes, labels: tuple[str, str], above: float) -> None:
    """Draw both axes, and fit the margins to all the text. `above` is kept free for a legend."""
    own_texts = list(axes.texts)
    renderer = _measuring()
    x_ticks, x_factor = _ticks(axes, axes.xaxis)
    y_ticks, y_factor = _ticks(axes, axes.yaxis)
    boxes = [text.get_window_extent(renderer) for text in (*x_ticks, *y_ticks)]
    inner = axes.bbox.frozen()
    depth = max([inner.y0 - box.y0 for box in boxes[: len(x_ticks)]] + [2 * _TICK + _LINE])
    width = max([inner.x0 - box.x0 for box in boxes[len(x_ticks) :]] + [2 * _TICK])

    below = _moved(axes, axes.transAxes, 0, -depth - _LABEL_GAP)
    beside = _moved(axes, axes.transAxes, -width - _LABEL_GAP, 0)
    upright: dict[str, Any] = {"rotation": 90, "rotation_mode": "anchor"}
    own_texts += [
        axes.text(0.5, 0, labels[0] + x_factor, transform=below, ha="center", va="top"),
        axes.text(
            0, 0.5, labels[1] + y_factor, transform=beside, ha="center", va="bottom", **upright
        ),
    ]
    boxes += [text.get_window_extent(renderer) for text in own_texts[:-1] if _is_drawn(axes, text)]
    # A label that is taller than the axes is centered on them all the same.
    y_label = own_texts[-1].get_window_extent(renderer)
    outer = Bbox.union([inner, *boxes])
    place(
        axes,
        inner.x0 - min(outer.x0, y_label.x0) + _PAD,
        inner.y0 - outer.y0 + _PAD,
        outer.x1 - inner.x1 + _PAD,
        max(outer.y1 - inner.y1 + above, y_label.y1 - inner.y1) + _PAD,
    )


@cache
def _measuring() -> RendererSVG:
    """Matplotlib remembers the sizes of texts for each renderer, so one serves all figures."""
    return RendererSVG(1, 1, io.StringIO())  # type: ignore[no-untyped-call]


def _is_drawn(axes: Axes, text: Text) -> bool:
    """A note on a point that is out of view is not."""
    point = getattr(text, "xy", None)
    if point is None or getattr(text, "xycoords", None) != "data":
        return True
    return bool(axes.bbox.padded(1).contains(*axes.transData.transform(point)))


def _moved(axes: Axes, transform: Transform, right: float, up: float) -> Transform:
    return transform + ScaledTranslation(right / 72, up / 72, axes.figure.dpi_scale_trans)


def _ticks(axes: Axes, axis: Axis) -> tuple[list[Text], str]:
    """The labels that it draws, and the power of ten that they leave out, if any."""
    low, high = sorted(axis.get_view_interval())
    slack, formatter = 1e-9 * (high - low), axis.get_major_formatter()
    places: Sequence[float] = [float(each) for each in axis.get_major_locator()()]
    labeled = zip(places, formatter.format_ticks(list(places)), strict=True)
    shown = [(at, label) for at, label in labeled if low - slack <= at <= high + slack]
    axis.set_visible(False)

    along, edge = np.array([at for at, _ in shown]), np.zeros(len(shown))
    style: dict[str, Any] = {"color": "black", "linestyle": "none", "clip_on": False}
    style |= {"markersize": _TICK, "markeredgewidth": 0.8}
    if axis is axes.xaxis:
        on_axis = axes.get_xaxis_transform()
        axes.add_artist(Line2D(along, edge, marker=3, transform=on_axis, **style))
        under = _moved(axes, on_axis, 0, -2 * _TICK)
        texts = [axes.text(at, 0, x, transform=under, ha="center", va="top") for at, x in shown]
    else:
        on_axis = axes.get_yaxis_transform()
        axes.add_artist(Line2D(edge, along, marker=0, transform=on_axis, **style))
        beside, level = _moved(axes, on_axis, -2 * _TICK, 0), "center_baseline"
        texts = [axes.text(0, at, x, transform=beside, ha="right", va=level) for at, x in shown]
    factor = formatter.get_offset()
    return texts, f" (× {factor})" if factor else ""

"""Draw a diagram. Color carries no meaning, so it reads alike in gray."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch, Polygon, Rectangle

from seqdsl.numerics.arrays import Floats
from seqdsl.report.diagram_layout import FONT_SIZE, LINE, WIDTH, Box, Layout


def draw(axes: Axes, layout: Layout) -> None:
    def write(x: float, y: float, text: str, align: str = "center") -> None:
        """`y` is the middle of the line."""
        axes.text(x, y + 0.34 * FONT_SIZE, text, ha=align, fontsize=FONT_SIZE, zorder=4)

    axes.set(xlim=(0, WIDTH), ylim=(layout.height + 1, 0))
    axes.set_axis_off()
    for box, heading in layout.frames:
        _outline(axes, box, "none", "#777777", is_dashed=False)
        write(box.left + 8, box.top + 9, heading, "left")
    for box, node, title in layout.nodes:
        _outline(axes, box, "white" if node.is_done else "#E3EFF7", "black", node.is_done)
        x, y = box.center
        for number, line in enumerate([f"{node.tag}: {node.state}", *title]):
            write(x, y + LINE * (number - len(title) / 2), line)
    for path in layout.arrows:
        _arrow(axes, path, 0.8)
    for path in layout.links:
        _arrow(axes, path, 2)
    for box, share in layout.labels:
        size = box.right - box.left, box.bottom - box.top
        axes.add_patch(Rectangle((box.left, box.top), *size, color="white", linewidth=0, zorder=3))
        write(*box.center, share)
    for y, note in layout.notes:
        write(WIDTH / 2, y, note)


def _outline(axes: Axes, box: Box, fill: str, edge: str, is_dashed: bool) -> None:
    patch = FancyBboxPatch(
        (box.left, box.top),
        box.right - box.left,
        box.bottom - box.top,
        "round,pad=0,rounding_size=3",
        facecolor=fill,
        edgecolor=edge,
        linewidth=0.6,
        linestyle="--" if is_dashed else "-",
    )
    axes.add_patch(patch)


def _arrow(axes: Axes, path: Floats, width: float) -> None:
    tip = path[-1]
    shaft = path[np.hypot(*(path - tip).T) >= 4 + width]
    back = shaft[-1] - tip
    side = np.array([-back[1], back[0]]) * (1.4 + 1.2 * width) / np.hypot(*back)
    axes.plot(*shaft.T, color="black", linewidth=width, solid_capstyle="butt")
    head = [tip, tip + 1.1 * back + side, tip + 1.1 * back - side]
    axes.add_patch(Polygon(head, color="black", linewidth=0))

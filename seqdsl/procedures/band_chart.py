"""The boundaries of a rule that goes on between two straight lines."""

from collections.abc import Sequence

import numpy as np

from seqdsl.exhibits.chart import Chart, Line, Region
from seqdsl.exhibits.records import Row
from seqdsl.numerics.arrays import Floats

_MOST_POINTS = 400


def band_chart(
    end: float,
    accept: Floats,
    reject: Floats,
    final: float | None,
    axes: tuple[str, str],
    whole: bool = False,
    names: tuple[str, str] = ("Accept H₀", "Reject H₀"),
    start: float = 0,
) -> Chart:
    """For a rule that is applied after every observation.

    `accept` and `reject` are the lines at `start` and at `end`. `final` divides the last analysis.
    """
    toward = 1 if reject[0] > accept[0] else -1
    x, accepts, rejects = [start, end], list(accept), list(reject)
    if final is not None:
        # The cap closes the band; a sliver past it shows how the last look divides.
        x, accepts, rejects = (
            [*x, end, 1.04 * end],
            [*accept, final, final],
            [*reject, final, final],
        )
    lines = [Line(x, rejects, style=1), Line(x, accepts)]
    regions = [
        Region(x, -toward * np.inf, accepts, names[0], "accept"),
        Region(x, rejects, toward * np.inf, names[1], "reject"),
        Region(x, accepts, rejects, "Continue", "continue"),
    ]
    low, high = min(*accept, *reject), max(*accept, *reject)
    margin = max(0.1 * (high - low), 0.3 * abs(reject[0] - accept[0]))
    y_range = (0 if whole else low - margin, high + margin)
    return Chart(
        *axes, lines, regions, x_range=(0, x[-1]), y_range=y_range, whole_x=True, whole_y=whole
    )


def point_chart(
    looks: Sequence[Row],
    bounds: dict[str, tuple[str, int]],
    axes: tuple[str, str],
    whole: bool = False,
) -> Chart:
    """For boundaries that exist only at their analyses. `bounds` gives a key's label and style."""
    shown = [looks[i] for i in np.unique(np.linspace(0, len(looks) - 1, _MOST_POINTS).astype(int))]
    lines, heights = [], []
    for key, (label, style) in bounds.items():
        reachable = [look for look in shown if look[key] is not None]
        y = [look[key] for look in reachable]
        if y:
            lines.append(Line([look["n"] for look in reachable], y, label, style, "points"))
        heights += y
    low, high = min(heights, default=0), max(heights, default=0)
    margin = 0.15 * (high - low) or 1
    return Chart(
        *axes,
        lines,
        x_range=(0, 1.04 * shown[-1]["n"]),
        y_range=(-0.3 * margin if whole else low - margin, high + margin),
        whole_x=True,
        whole_y=whole,
    )

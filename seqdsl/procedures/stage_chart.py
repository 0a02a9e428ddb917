"""The decision regions of a few stages, as one bar for each."""

import math
from collections.abc import Sequence

import numpy as np

from seqdsl.exhibits.chart import Chart, Line, Region


def stage_chart(
    cutoffs: Sequence[tuple[float, float]],
    extremes: Sequence[tuple[float, float]],
    toward: int,
    discrete: bool,
    y_label: str,
    ends: bool = True,
) -> Chart:
    """`cutoffs` are each stage's inclusive (accept, reject), and `extremes` its possible values.

    If the plan `ends`, the last of them is its final analysis.
    """
    finite = [value for pair in cutoffs for value in pair if math.isfinite(value)] or [0.0]
    margin = 0.45 * (max(finite) - min(finite)) + (2 if discrete else 0.5)
    half = 0.5 * discrete
    bottom = max(min(finite) - margin, min(low for low, _ in extremes) - half)
    top = min(max(finite) + margin, max(high for _, high in extremes) + half)
    regions, lines = [], []
    for number, (pair, (least, most)) in enumerate(zip(cutoffs, extremes, strict=True), 1):
        x, span = [number - 0.36, number + 0.36], (least - half, most + half)
        # A whole number's region reaches halfway to the next.
        accept, reject = np.clip([pair[0] + toward * half, pair[1] - toward * half], *span)
        short = "Not rejected" if ends and number == len(cutoffs) else "Futility"
        regions += [
            Region(x, span[toward < 0], accept, short, "accept"),
            Region(x, accept, reject, "Continue", "undecided"),
            Region(x, reject, span[toward > 0], "Reject H₀", "reject"),
        ]
        edges = zip((accept, reject), pair, strict=True)
        lines += [
            Line(x, [y, y], "", style) for style, (y, at) in enumerate(edges) if math.isfinite(at)
        ]
    x_range = (0.5, len(cutoffs) + 0.5)
    return Chart(
        "Stage",
        y_label,
        lines,
        regions,
        x_range=x_range,
        y_range=(bottom, top),
        whole_x=True,
        whole_y=discrete,
    )

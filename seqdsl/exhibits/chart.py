"""What a figure shows, without saying how it is drawn. All labels are plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from numpy.typing import ArrayLike

from seqdsl.numerics.arrays import Floats


@dataclass(frozen=True)
class Line:
    """`style` picks a color and dash pattern together, so that lines differ in gray too.

    An `inline` label stands beside the line, and not in the legend: above it if `side` is 1, and
    below it if −1. A "trial" is an example of data, drawn so that it cannot be taken for a bound.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    style: int = 0
    shape: Literal["curve", "steps", "points", "joined", "ticks", "trial"] = "curve"
    inline: bool = False
    side: int = 1


@dataclass(frozen=True)
class Region:
    """An area between two curves, which may be infinite. It is labelled in place."""

    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    label: str
    tone: Literal["reject", "accept", "continue", "undecided"]
    steps: bool = False


@dataclass(frozen=True)
class Contours:
    """`z[row, column]` stands at `y[row]`, `x[column]`; `levels` maps a height to its label."""

    x: Floats
    y: Floats
    z: Floats
    levels: dict[float, str]


@dataclass(frozen=True)
class Mark:
    """A labelled point, or a vertical rule where `y` is None.

    With a `side` of 1 the label is centered above the point, and with −1 below it.
    """

    x: float
    y: float | None
    label: str
    dot: bool = True
    side: int = 0


@dataclass(frozen=True)
class Counts:
    """Rows of numbers under the x axis, at its ticks `x`."""

    title: str
    x: Sequence[float]
    rows: dict[str, list[str]]


@dataclass(frozen=True)
class Chart:
    x_label: str
    y_label: str
    lines: Sequence[Line] = ()
    regions: Sequence[Region] = ()
    marks: Sequence[Mark] = ()
    contours: Contours | None = None
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    whole_x: bool = False
    whole_y: bool = False
    log_y: bool = False
    tall: bool = False
    # The names of categories that stand at x = 0, 1, ...
    x_names: Sequence[str] = ()
    below: Counts | None = None

"""Tables and charts as plain data: procedures make them, and renderers draw them."""

from collections.abc import Callable

from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.diagram import Diagram
from seqdsl.exhibits.table import Table

# By name, and made only if the wording places them.
Exhibits = dict[str, Callable[[], Table | Chart | Diagram]]

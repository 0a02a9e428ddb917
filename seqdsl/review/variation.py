"""One design over a grid of its file's variables."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Generic, TypeVar

from seqdsl import progress
from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.language import spelling
from seqdsl.language.diagnostics import SeqError
from seqdsl.language.values import Logicals, Numbers, Texts, Value
from seqdsl.procedures.design import Input
from seqdsl.procedures.procedure import Figure, Procedure
from seqdsl.review import headlines, quantities
from seqdsl.trials.trial import Compiled

# For each figure: its column's heading, that of its group, and its name on a chart's axis.
_COLUMNS = {
    "alpha": ("Type I error", "", "type I error"),
    "power": ("Power", "", "power"),
    "assurance": ("Assurance", "", "assurance"),
    "correct": ("Good choice", "", "probability of a good choice"),
    "max_events": ("{events}", "Maximum", "maximum number of {events}"),
    "max_enrolled": ("Enrolled", "Maximum", "maximum number enrolled"),
    "max_n": ("{units}", "Maximum", "maximum number of {units}"),
    "max_duration": ("Planned duration ({time})", "", "planned duration ({time})"),
    "asn_null": ("Under H₀", "Expected {stopping}", "expected {stopping} under H₀"),
    "asn_alternative": ("Under H₁", "Expected {stopping}", "expected {stopping} under H₁"),
    "asn_least_favorable": (
        "Least favorable",
        "Expected {stopping}",
        "expected {stopping}, least favorable means",
    ),
    "asn_equal": ("All equal", "Expected {stopping}", "expected {stopping}, equal means"),
}
_WITH_DATES = {"max_events": ("{events} planned", "", "{events} planned by the end")}
_MOST_LINES = 6

Varied = TypeVar("Varied", bound=Compiled)


@dataclass(frozen=True)
class Cell:
    """An impossible combination has no figures, and an `error`."""

    values: tuple[Value, ...]
    figures: Mapping[str, Figure]
    error: str | None = None
    warnings: tuple[str, ...] = ()
    inputs: Mapping[str, Input] = field(default_factory=dict)


@dataclass
class Variation(ABC, Generic[Varied]):
    """`build` compiles the design with other values for the variables."""

    procedure: Varied
    variables: Mapping[str, tuple[Value, ...]]
    build: Callable[[Mapping[str, Value]], Varied]

    @abstractmethod
    def _cell_of(self, values: tuple[Value, ...], built: Varied) -> Cell: ...

    @property
    @abstractmethod
    def _columns(self) -> dict[str, tuple[str, ...]]:
        """For each figure: its column's heading, that of its group, and its name on an axis."""

    @abstractmethod
    def _text(self, key: str, figure: Figure) -> str: ...

    @abstractmethod
    def _heading(self, variable: str, cases: quantities.Cases) -> str: ...

    @cached_property
    def cells(self) -> list[Cell]:
        grid = list(itertools.product(*self.variables.values()))
        cells: list[Cell] = []
        for values in grid:
            progress.report(f"{self.procedure.name}: varying, {len(cells) + 1} of {len(grid)}")
            try:
                procedure = self.build(dict(zip(self.variables, values, strict=True)))
            except SeqError as fault:
                cells.append(Cell(values, {}, fault.diagnostics[0].message))
                continue
            cells.append(self._cell_of(values, procedure))
        return cells

    def as_json(self) -> Row:
        rows = [
            {
                "at": dict(zip(self.variables, map(_plain, cell.values), strict=True)),
                "figures": cell.figures or None,
                "error": cell.error,
                "warnings": cell.warnings,
            }
            for cell in self.cells
        ]
        return {"design": self.procedure.name, "rows": rows}

    @cached_property
    def notes(self) -> list[str]:
        """Each reason and warning once. The table refers to them by number."""
        return list(dict.fromkeys(filter(None, map(_note, self.cells))))

    @cached_property
    def plotted(self) -> str | None:
        """The figure that moves most. A largest size is preferred to a mean that follows it."""

        def spread(key: str) -> float:
            values = [float(x) for cell in self.cells if (x := cell.figures.get(key)) is not None]
            relative = (max(values) - min(values)) / (max(values) or 1) if len(values) > 1 else -1
            if key == "alpha":
                return 0.2 * relative
            return 0.5 * relative if key.startswith("asn") else relative

        best = max(self._columns, key=spread)
        return best if spread(best) >= 0 and len(next(iter(self.variables.values()))) > 1 else None

    @property
    def plotted_name(self) -> str:
        return self._columns[self.plotted or ""][2]

    @cached_property
    def headings(self) -> list[str]:
        """What each variable stands for."""
        built = [cell for cell in self.cells if not cell.error]
        return [
            self._heading(name, [(c.values[index], c.inputs) for c in built])
            for index, name in enumerate(self.variables)
        ]

    @property
    def lines_left_out(self) -> bool:
        return len(self.cells) > _MOST_LINES * len(next(iter(self.variables.values())))

    def exhibits(self) -> Exhibits:
        return {"grid": self._table, "trend": self._chart}

    def _table(self) -> Table:
        cells = self.cells
        columns = [
            Column(heading, _texts([cell.values[index] for cell in cells]))
            for index, heading in enumerate(self.headings)
        ]
        for key, (header, group, _) in self._columns.items():
            if any(cell.figures.get(key) is not None for cell in cells):
                texts = [self._text(key, cell.figures.get(key)) for cell in cells]
                columns.append(Column(header, texts, group))
        marks = [
            f"{'Impossible' if cell.error else 'Warning'}\u00a0({self.notes.index(note) + 1})"
            if (note := _note(cell))
            else ""
            for cell in cells
        ]
        notes = [Column("Note", marks, numeric=False)] if any(marks) else []
        return Table([*columns, *notes])

    def _chart(self) -> Chart:
        assert self.plotted
        (name, *others), along = self.headings, next(iter(self.variables.values()))
        numeric = all(
            isinstance(_plain(each), float) and math.isfinite(_plain(each)) for each in along
        )
        x = [_plain(each) for each in along] if numeric else list(range(len(along)))
        count, lines = len(self.cells) // len(along), []
        for style in range(min(count, _MOST_LINES)):
            cells = self.cells[style::count]
            y = [
                math.nan if (f := c.figures.get(self.plotted)) is None else float(f) for c in cells
            ]
            settings = zip(others, _texts(cells[0].values[1:], alike=False), strict=True)
            label = ", ".join(f"{heading}: {text}" for heading, text in settings)
            places, heights = zip(*sorted(zip(x, y, strict=True)), strict=True)
            lines.append(Line(places, heights, label, style, "joined" if numeric else "points"))
        y_label = self.plotted_name
        if numeric:
            return Chart(name, y_label, lines)
        return Chart(name, y_label, lines, x_range=(-0.5, len(x) - 0.5), x_names=_texts(along))


class DesignVariation(Variation[Procedure]):
    @cached_property
    def cells(self) -> list[Cell]:
        cells = super().cells
        figures = headlines.alike([cell.figures for cell in cells])
        pairs = zip(cells, figures, strict=True)
        return [cell if cell.error else replace(cell, figures=own) for cell, own in pairs]

    def _cell_of(self, values: tuple[Value, ...], built: Procedure) -> Cell:
        warnings = tuple(finding.message for finding in built.findings())
        return Cell(values, built.headline(), None, warnings, built.design.inputs)

    @property
    def _columns(self) -> dict[str, tuple[str, ...]]:
        procedure, outcome = self.procedure, self.procedure.outcome
        units = procedure.people.many if outcome.event_driven else procedure.units
        if not procedure.has_unevaluable and any("max_enrolled" in c.figures for c in self.cells):
            units = f"evaluable {units}"
        words = {"events": procedure.units, "units": units, "time": outcome.time_unit}
        words["stopping"] = "results" if outcome.delay else units
        columns = _COLUMNS | _WITH_DATES if outcome.has_dates else _COLUMNS
        return {
            key: tuple(capital(each.format(**words)) for each in names)
            for key, names in columns.items()
        }

    def _text(self, key: str, figure: Figure) -> str:
        return headlines.cell(key, figure)

    def _heading(self, variable: str, cases: quantities.Cases) -> str:
        return quantities.heading(variable, cases, self.procedure, [*self.procedure.design.inputs])


def _note(cell: Cell) -> str:
    return cell.error or "; ".join(cell.warnings)


def _plain(value: Value) -> Any:
    if isinstance(value, Numbers | Texts | Logicals):
        return value.values[0] if len(value.values) == 1 else list(value.values)
    return spelling.value(value)


def _texts(values: Sequence[Value], alike: bool = True) -> list[str]:
    plain = [_plain(value) for value in values]
    if alike and all(isinstance(each, float) and math.isfinite(each) for each in plain):
        return numbers.given(plain)
    return [
        p if isinstance(p, str) else spelling.value(v) for p, v in zip(plain, values, strict=True)
    ]

"""How a trial of several arms stands, and the tables of its report."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from markupsafe import Markup

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table
from seqdsl.monitoring import printing
from seqdsl.monitoring.arms.result import ArmsMonitoring
from seqdsl.monitoring.exhibits import row_table
from seqdsl.procedures.treatments.exhibits import look_names

_STANDINGS = {
    None: "Continues",
    "efficacy": "H₀ rejected",
    "futility": "Futility",
    "not_kept": "Not kept",
    "withdrawn": "Left the trial",
    "trial_ended": "H₀ not rejected",
    "final": "H₀ not rejected",
}


@dataclass(frozen=True)
class ArmsStanding:
    result: ArmsMonitoring
    null: float

    @property
    def is_final(self) -> bool:
        return self.result.is_final

    @property
    def is_blinded(self) -> bool:
        return self.result.status == "blinded"

    @property
    def number(self) -> int:
        return len(self.result.path)

    @property
    def repeated_level(self) -> str:
        return printing.confidence(self.result.interim["repeated_level"])

    def arms(self, reason: str | None, now: bool | None = None) -> list[str]:
        """Those that left for this reason: at the latest look, before it, or at any."""
        return [
            name
            for name, arm in self.result.arms.items()
            if arm["reason"] == reason and now in (None, arm["look"] == self.number)
        ]

    @property
    def _look_names(self) -> list[str]:
        return look_names(self.number, self.is_final)

    def _test_columns(self, rows: Sequence[Row]) -> list[Column]:
        z, efficacy, futility = zip(*map(_test_cells, rows), strict=True)
        columns = [Column(Markup("<i>z</i>"), z), Column("Efficacy", efficacy, "Boundary")]
        if any(row["lower"] is not None for row in rows):
            columns.append(Column("Futility", futility, "Boundary"))
        return columns

    def _effect_columns(self, rows: Sequence[Row]) -> list[Column]:
        def column(header: str, key: str, group: str = "") -> Column:
            return Column(header, [printing.beside(row[key], self.null) for row in rows], group)

        group = f"Repeated {self.repeated_level} interval"
        return [
            column("Effect*" if self.result.effects_are_derived else "Effect", "effect"),
            column("From", "repeated_lower", group),
            column("To", "repeated_upper", group),
        ]

    def _standing_table(self) -> Table:
        arms = self.result.arms
        latest = [arm["path"][-1] for arm in arms.values()]
        looks = [self._look_names[len(arm["path"]) - 1] for arm in arms.values()]
        return Table(
            [
                Column("Arm", list(arms), numeric=False),
                Column("Status", [_STANDINGS[a["reason"]] for a in arms.values()], numeric=False),
                Column("Analysis", looks, numeric=False),
                *self._test_columns(latest),
                *self._effect_columns(latest),
            ]
        )

    def _history_table(self) -> Table:
        places = [
            (index, name, arm["path"][index])
            for index in range(self.number)
            for name, arm in self.result.arms.items()
            if index < len(arm["path"])
        ]
        rows = [row for _, _, row in places]
        return Table(
            [
                Column("Analysis", [self._look_names[i] for i, _, _ in places], numeric=False),
                Column("Arm", [name for _, name, _ in places], numeric=False),
                Column("Results", [numbers.size(row["n"]) for row in rows]),
                *self._test_columns(rows),
                *self._effect_columns(rows),
            ]
        )

    def _bound_table(self) -> Table:
        path, whole = self.result.path, self.result.interim["attained_alpha"]
        columns = [
            Column("Analysis", self._look_names, numeric=False),
            Column("Information fraction", [numbers.fixed(row["fraction"], 3) for row in path]),
            Column(Markup("Efficacy <i>z</i>"), [numbers.rounded_up(r["upper"], 3) for r in path]),
            Column(
                Markup("Cumulative <i>α</i>"),
                [printing.part_of(row["alpha_spent"], whole) for row in path],
            ),
        ]
        if self.is_blinded and any(row["lower"] is not None for row in path):
            futility = [numbers.rounded_down(row["lower"], 3) for row in path]
            columns.append(Column(Markup("Futility <i>z</i>"), futility))
        return Table(columns)

    def exhibits(self) -> Exhibits:
        return {
            "standing": self._standing_table,
            "path": self._history_table,
            "spent": self._bound_table,
            "rows": partial(row_table, self.result.data),
        }


def _test_cells(row: Row) -> tuple[str, str, str]:
    """z and its bounds, with the decimals that show on which side of each it lies."""
    z, upper, lower = row["statistic"], row["upper"], row["lower"]
    for decimals in range(3, 9):
        unit = 10.0**-decimals
        if all(x is None or z == x or abs(z - x) > 2 * unit for x in (upper, lower)):
            break
    return (
        numbers.fixed(z, decimals),
        numbers.rounded_up(upper, decimals),
        numbers.rounded_down(lower, decimals),
    )

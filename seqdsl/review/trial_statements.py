"""compare() and vary() for whole trials."""

from collections.abc import Sequence
from dataclasses import dataclass

from seqdsl.exhibits import Exhibits, numbers
from seqdsl.exhibits.records import Row
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.language.values import Value
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.procedure import Figure
from seqdsl.review import headlines, quantities
from seqdsl.review.trial_figures import trial_headline
from seqdsl.review.variation import Cell, Variation
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.trial import Trial


def _cell(key: str, figure: Figure) -> str:
    if isinstance(figure, Estimate):
        return numbers.probabilities([figure], 3)[0]
    if figure and key == "alpha":
        return numbers.plain(figure, 6)
    return numbers.fixed(figure, 1) if key == "max_duration" else headlines.cell(key, figure)


def trials_side_by_side(trials: Sequence[Trial], titles: Sequence[str]) -> Table:
    """Hypotheses share a row if they have one name, or else one title."""
    cells: list[dict[str, str]] = []
    labels: dict[str, str] = {}
    for trial in trials:
        sided = "two-sided" if trial.two_sided else "one-sided"
        names = {
            "alpha": f"Familywise type I error, {sided}",
            "hypotheses": "Hypotheses",
            "looks": "Analyses",
            "max_n": "Sample size",
            "max_duration": f"Expected time of the last analysis ({trial.time_unit})",
            "reject_any": "Power to reject at least one",
            "reject_all": "Power to reject all",
        }
        for name, title in TrialAccount(trial).titles.items():
            label = f"Power, {title}"
            label = labels.setdefault(name, label)
            names[f"reject.{name}"] = label if label not in names.values() else f"{label} ({name})"
        figures = trial_headline(trial)
        cells.append({names[k]: _cell(k, figures[k]) for k in names if figures[k] is not None})
    rows = list(dict.fromkeys(row for each in cells for row in each))
    columns = [
        Column(title, [each.get(row, numbers.ABSENT) for row in rows])
        for title, each in zip(titles, cells, strict=True)
    ]
    return Table([Column("Quantity", rows, numeric=False), *columns])


@dataclass
class TrialComparison:
    procedures: Sequence[Trial]

    def as_json(self) -> Row:
        return {"designs": {trial.name: trial_headline(trial) for trial in self.procedures}}

    def exhibits(self, titles: Sequence[str]) -> Exhibits:
        return {"figures": lambda: trials_side_by_side(self.procedures, titles)}


class TrialVariation(Variation[Trial]):
    @property
    def account(self) -> TrialAccount:
        return TrialAccount(self.procedure)

    def _cell_of(self, values: tuple[Value, ...], built: Trial) -> Cell:
        warnings = tuple(self.account.in_words(each.message) for each in built.findings())
        inputs = dict(built.design.inputs)
        for each in built.hypotheses:
            inputs |= {f"{each.name}: {key}": x for key, x in each.design.inputs.items()}
        return Cell(values, trial_headline(built), None, warnings, inputs)

    @property
    def _columns(self) -> dict[str, tuple[str, ...]]:
        trial, group = self.procedure, "Probability of rejection"
        time = f"last analysis ({trial.time_unit})"
        found: dict[str, tuple[str, ...]] = {
            "alpha": ("Type I error", "", "Familywise type I error"),
            "max_n": (capital(trial.people.many), "", f"Number of {trial.people.many}"),
            "max_duration": (capital(time), "", f"Expected time of the {time}"),
        }
        for name, tag in self.account.tags.items():
            found[f"reject.{name}"] = tag, group, f"Probability of rejecting {tag}"
        if len(trial.hypotheses) > 1:
            found["reject_any"] = "Any", group, "Probability of rejecting at least one"
            found["reject_all"] = "All", group, "Probability of rejecting all"
        return found

    def _text(self, key: str, figure: Figure) -> str:
        return _cell(key, figure)

    def _heading(self, variable: str, cases: quantities.Cases) -> str:
        """As for a single design, if it feeds one input of one hypothesis or of the trial."""
        trial, plain, told = self.procedure, quantities.plain_heading(variable), []
        own = trial.design.inputs
        for each in trial.hypotheses:
            start = f"{each.name}: "
            parts = [(x, {k.removeprefix(start): i for k, i in at.items()}) for x, at in cases]
            told.append(quantities.heading(variable, parts, each.test, [*own, *each.design.inputs]))
        found = [(h, text) for h, text in zip(trial.hypotheses, told, strict=True) if text != plain]
        if len({text for _, text in found}) != 1:
            return plain
        tags = self.account.tagged([each.name for each, _ in found])
        return found[0][1] if len(found) == len(told) else f"{found[0][1]}, {tags}"

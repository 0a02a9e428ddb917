"""One whole trial in two versions of a file, or a design that is a trial in only one of them."""

from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.table import Column, Table, capital
from seqdsl.procedures.procedure import Procedure
from seqdsl.review import headlines
from seqdsl.review.account import nulls_differ
from seqdsl.review.causes import Cause, causes_of
from seqdsl.review.change import Change
from seqdsl.review.edits import Edit, edit_table
from seqdsl.review.trial_edits import Versions
from seqdsl.review.trial_figures import headline_of
from seqdsl.review.trial_movement import Movements, TitledAccount, TrialMoved
from seqdsl.review.trial_statements import trials_side_by_side
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.diagram import graph_diagram
from seqdsl.trials.trial import Compiled, Trial


@dataclass(frozen=True)
class Causes:
    """Changed inputs of the hypothesis with this title, or without one of the whole trial."""

    title: str
    old: Procedure
    new: Procedure
    causes: list[Cause]


class TrialChange(Change[Compiled]):
    is_trial = True

    @cached_property
    def versions(self) -> Versions:
        assert self.old and self.new
        return Versions(self.old, self.new)

    @cached_property
    def movements(self) -> Movements | None:
        """None unless both versions are trials, and differ."""
        if isinstance(self.old, Trial) and isinstance(self.new, Trial) and self.figures_may_move:
            return Movements(self.old, self.new, self.versions)
        return None

    @property
    def reads_data_otherwise(self) -> bool:
        """A hypothesis or an analysis that is added or removed leaves the others as they were."""
        old, new = self.old, self.new
        if not (isinstance(old, Trial) and isinstance(new, Trial) and self.figures_may_move):
            return not self.figures_may_move and super().reads_data_otherwise
        return self.has_new_names or any(
            old.hypothesis(before).test.data_mapping != new.hypothesis(after).test.data_mapping
            for after, before in self.versions.hypotheses.former.items()
        )

    @property
    def has_new_names(self) -> bool:
        return bool(self.versions.hypotheses.renamed or self.versions.analyses.renamed)

    def _edits(self, statistical: bool, mapping_counts: bool) -> list[Edit]:
        if not (self.old and self.new):
            return []
        # Between a design and a trial, the two digests of the mapping cannot be compared.
        is_mixed = isinstance(self.old, Trial) != isinstance(self.new, Trial)
        return self.versions.edits(statistical, mapping_counts or is_mixed)

    @cached_property
    def figures(self) -> dict[str, TrialMoved]:
        """Those of the whole trial, by key, whether they moved or not."""
        if not (self.old and self.new and self.figures_may_move):
            return {}
        old, new = headline_of(self.old), headline_of(self.new)
        words = {"alpha": "familywise type I error", "max_n": "sample size"}
        found = [TrialMoved(key, old.get(key), new.get(key), words=words[key]) for key in words]
        if each := self.movements:
            found += [*each.schedule(), *each.plans(), *each.powers()]
        return {row.key: row for row in found}

    @cached_property
    def _levels(self) -> list[list[TrialMoved]]:
        return list(self.movements.levels()) if self.movements else []

    @cached_property
    def moved(self) -> list[TrialMoved]:
        rows = [*self.figures.values(), *(row for level in self._levels for row in level)]
        return [row for row in rows if row.has_moved]

    @property
    def consequences(self) -> list[TrialMoved]:
        return [row for row in self.figures.values() if row.is_visible]

    @property
    def bounds(self) -> dict[str, list[TrialMoved]]:
        """By the hypothesis's title. Where anything moved at a level, the level comes first."""
        found: dict[str, list[TrialMoved]] = {}
        for level, *others in self._levels:
            visible = [row for row in others if row.is_visible]
            if visible or level.is_visible:
                found.setdefault(level.subject, []).extend([level, *visible])
        return found

    @property
    def new_warnings(self) -> list[str]:
        if not self.new or self.status == "same":
            return []
        former = self.versions.hypotheses.former if self.old else {}
        known = self.old.findings() if self.old else []
        before = {(f.code, getattr(f, "hypothesis", "")) for f in known}
        found = [
            f.message
            for f in self.new.findings()
            for name in [getattr(f, "hypothesis", "")]
            if (f.code, former.get(name, name)) not in before
        ]
        is_trial = isinstance(self.new, Trial)
        return [self.accounts[1].in_words(each) for each in found] if is_trial else found

    @cached_property
    def accounts(self) -> dict[int, TitledAccount]:
        """By 0 for the old version and 1 for the new, where that is a trial."""
        both = enumerate((self.old, self.new))
        return {index: TitledAccount(each) for index, each in both if isinstance(each, Trial)}

    @property
    def sides(self) -> list[str]:
        return [
            "two-sided" if (x if isinstance(x, Trial) else x.hypotheses).two_sided else "one-sided"
            for x in (self.old, self.new)
            if x
        ]

    @cached_property
    def causes(self) -> list[Causes]:
        """Those that a single design can have too."""
        old, new = self.accounts[0].trial, self.accounts[1].trial
        shared = ("errors(", "enrollment(", "stratified(")
        edits = [e for e in self.versions.within(None, True) if e.name.startswith(shared)]
        parts = [("", old.hypotheses[0].test, new.hypotheses[0].test, edits)]
        for name, former in self.versions.hypotheses.former.items():
            tests = old.hypothesis(former).test, new.hypothesis(name).test
            parts.append((self.accounts[1].tags[name], *tests, self.versions.within(name, True)))
        found = [Causes(title, a, b, causes_of(own, a, b)) for title, a, b, own in parts]
        return [each for each in found if each.causes]

    @property
    def triggers(self) -> list[tuple[str, str, str]]:
        """For each analysis whose trigger changed: its name, and both triggers in words."""
        old, new = (
            {each.name: account.trigger(each) for each in account.trial.analyses}
            for account in self.accounts.values()
        )
        edited = {each.name for each in self.versions.within(None, True)}
        return [
            (name, old[former], new[name])
            for name, former in self.versions.analyses.former.items()
            if f"analyses({name})" in edited and old[former] != new[name]
        ]

    def is_edited(self, *starts: str) -> bool:
        """Whether one of the trial's own inputs that begin so has changed."""
        return any(each.name.startswith(starts) for each in self.versions.within(None, True))

    @property
    def first_levels(self) -> list[TrialMoved]:
        """Those that moved, of the hypotheses that both versions have."""
        keys = (f"hypotheses.{name}.first_level" for name in self.versions.hypotheses.former)
        return [self.figures[key] for key in keys if self.figures[key].has_moved]

    @property
    def last_time(self) -> TrialMoved:
        old, new = (each.trial.analyses[-1].time for each in self.accounts.values())
        return TrialMoved("last.time", old, new)

    @property
    def new_nulls(self) -> list[str]:
        """The titles of the hypotheses whose null hypothesis changed."""
        old, new = self.accounts[0], self.accounts[1]
        return [
            new.tags[name]
            for name, former in self.versions.hypotheses.former.items()
            if nulls_differ(old.trial.hypothesis(former).test, new.trial.hypothesis(name).test)
        ]

    @property
    def has_new_alternative(self) -> bool:
        old, new = (
            dict(zip(each.trial.recycling.names, each.trial.truths.alternatives, strict=True))
            for each in self.accounts.values()
        )
        return any(old[a] != new[b] for b, a in self.versions.hypotheses.former.items())

    def exhibits(self) -> Exhibits:
        def figures(version: Compiled | None) -> Table:
            assert version
            if isinstance(version, Trial):
                return trials_side_by_side([version], ["Value"])
            return headlines.side_by_side([version], ["Value"])

        return {
            "figures-before": lambda: figures(self.old),
            "figures-after": lambda: figures(self.new),
            "inputs": lambda: edit_table(self.inputs),
            "wording": lambda: edit_table(self.wording),
            "consequences": lambda: _table(self.consequences, "Of"),
            **{
                f"bounds-{index}": partial(_table, rows, "At the level")
                for index, rows in enumerate(self.bounds.values())
            },
            "graph-before": lambda: graph_diagram(TrialAccount(self.accounts[0].trial)),
            "graph-after": lambda: graph_diagram(TrialAccount(self.accounts[1].trial)),
        }


def _table(rows: list[TrialMoved], heading: str) -> Table:
    """A level, or else a subject, is printed only where it starts."""
    places = [row.level or row.subject or "The trial" for row in rows]
    starts = ["" if now == before else now for before, now in pairwise(["", *places])]
    return Table(
        [
            Column(heading, starts, numeric=False),
            Column("Quantity", [capital(row.words) for row in rows], numeric=False),
            Column("Before", [row.texts[0] for row in rows]),
            Column("After", [row.texts[1] for row in rows]),
        ]
    )

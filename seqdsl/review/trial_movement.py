"""The figures that moved between two versions of a trial, like set beside like."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.numerics.estimate import Estimate
from seqdsl.procedures.procedure import Figure
from seqdsl.review.movement import WORDS, Moved, differ, threshold_direction
from seqdsl.review.trial_edits import Versions
from seqdsl.review.trial_figures import BOUNDS, bounds_at, trial_headline
from seqdsl.trials.account import TrialAccount
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Trial

# For each hypothesis, between its lowest level and its highest.
MOST_BETWEEN = 3


class TitledAccount(TrialAccount):
    """Tags may shift between versions, so a note calls hypotheses by their titles."""

    @cached_property
    def tags(self) -> dict[str, str]:
        return {name: f"“{title}”" for name, title in self.titles.items()}


@dataclass(frozen=True)
class TrialMoved(Moved):
    """`subject` is a hypothesis or an analysis. `level` says which of a hypothesis's it is at."""

    subject: str = ""
    words: str = ""
    level: str = ""

    @property
    def texts(self) -> tuple[str, str]:
        old, new = self.old, self.new
        if isinstance(old or new, Estimate) and self.key != "alpha":
            chances = [each if isinstance(each, Estimate) else None for each in (old, new)]
            before, after = numbers.probabilities(chances, 3)
        elif self.key.endswith((".time", ".enrolled")):
            decimals = int(self.key.endswith(".time"))
            values = (None if x is None else float(x) for x in (old, new))
            before, after = (numbers.fixed(x, decimals) for x in values)
        elif self.key.endswith(("alpha", "first_level")):
            for digits in range(4, 13):
                before, after = (
                    numbers.ABSENT if x is None else numbers.plain(float(x), digits)
                    for x in (old, new)
                )
                if before != after or not self.has_moved:
                    break
        else:
            return super().texts
        return before, after

    @property
    def has_moved(self) -> bool:
        return differ(self.key, self.old, self.new)

    @property
    def is_visible(self) -> bool:
        return self.has_moved and self.texts[0] != self.texts[1]


@dataclass(frozen=True)
class Movements:
    """Each method gives its figures of both versions, whether they moved or not."""

    old: Trial
    new: Trial
    versions: Versions

    def title(self, before: str | None, after: str | None) -> str:
        return TrialAccount(self.new if after else self.old).titles[after or before or ""]

    def _both(
        self, before: str | None, after: str | None
    ) -> tuple[Hypothesis | None, Hypothesis | None]:
        old = self.old.hypothesis(before) if before else None
        return old, self.new.hypothesis(after) if after else None

    def schedule(self) -> Iterator[TrialMoved]:
        old, new = ({each.name: each for each in t.analyses} for t in (self.old, self.new))
        for before, after in self.versions.analyses.pairs:
            name, both = after or before or "", (old.get(before or ""), new.get(after or ""))
            for key, words in (("time", "expected time"), ("enrolled", "expected number enrolled")):
                a, b = (getattr(each, key, None) for each in both)
                yield TrialMoved(f"analyses.{name}.{key}", a, b, subject=name, words=words)

    def plans(self) -> Iterator[TrialMoved]:
        for names in self.versions.hypotheses.pairs:
            (old, new), title = self._both(*names), self.title(*names)
            latest = new or old
            assert latest
            key = f"hypotheses.{latest.name}"
            first = (old.first_level if old else None), (new.first_level if new else None)
            yield TrialMoved(f"{key}.first_level", *first, subject=title, words="first level")
            for before, after in self.versions.analyses.pairs:
                name, counts = after or before, (_count(old, before), _count(new, after))
                words = f"{TrialAccount.counted(latest)} at {name}"
                yield TrialMoved(f"{key}.count.{name}", *counts, subject=title, words=words)

    def powers(self) -> Iterator[TrialMoved]:
        old, new = trial_headline(self.old), trial_headline(self.new)
        words = "probability of rejection"
        for before, after in self.versions.hypotheses.pairs:
            a, b = old.get(f"reject.{before or ''}"), new.get(f"reject.{after or ''}")
            key, title = f"alternatives.reject.{after or before}", self.title(before, after)
            yield TrialMoved(key, a, b, subject=title, words=words)
        for key, subject in (("reject_any", "At least one"), ("reject_all", "All")):
            a, b = old[key], new[key]
            yield TrialMoved(f"alternatives.{key}", a, b, subject=subject, words=words)

    def levels(self) -> Iterator[list[TrialMoved]]:
        """For each level of each hypothesis: the level itself, the power, and the bounds."""
        for names in self.versions.hypotheses.pairs:
            old, new = self._both(*names)
            ends = [
                (_level(old, index), _level(new, index), key, key.capitalize())
                for index, key in ((0, "lowest"), (-1, "highest"))
            ]
            if ends[0][:2] == ends[1][:2]:
                ends = [(*ends[0][:2], "only", "Only")]
            between = self._between(old, new) if old and new else []
            between = [each for each in between if each[:2] not in [end[:2] for end in ends]]
            for a, b, key, words in [ends[0], *between[:MOST_BETWEEN], *ends[1:]]:
                start, title = f"hypotheses.{names[1] or names[0]}.{key}", self.title(*names)
                yield [
                    replace(each, key=f"{start}.{each.key}", subject=title, level=words)
                    for each in self._at_levels(old if a else None, a, new if b else None, b)
                ]

    def _between(self, old: Hypothesis, new: Hypothesis) -> list[tuple[float, float, str, str]]:
        """The levels that differ after the same rejections, the fewest rejections first."""
        before, after = self.old.recycling, self.new.recycling
        old_sets, new_sets = np.zeros((2, 1), dtype=np.int64)
        for name, former in self.versions.hypotheses.former.items():
            if name != new.name:
                old_sets = np.concatenate([old_sets, old_sets | before.set_of([former])])
                new_sets = np.concatenate([new_sets, new_sets | after.set_of([name])])
        a = before.levels[old_sets, before.names.index(old.name)]
        b = after.levels[new_sets, after.names.index(new.name)]
        counts = before.is_reachable[old_sets] & after.is_reachable[new_sets] & (a != b)
        rows = zip(new_sets[counts].tolist(), a[counts].tolist(), b[counts].tolist(), strict=True)
        least: dict[tuple[float, float], int] = {}
        for rejected, x, y in sorted(rows, key=lambda row: row[0].bit_count()):
            least.setdefault((x, y), rejected)
        found, account = [], TitledAccount(self.new)
        for (x, y), rejected in list(least.items())[: MOST_BETWEEN + 2]:
            names = after.names_in(rejected)
            words = f"After {account.tagged(names)}" if names else "First"
            found.append((x, y, f"after_{'+'.join(names)}" if names else "first", words))
        return found

    def _at_levels(
        self, old: Hypothesis | None, a: float, new: Hypothesis | None, b: float
    ) -> Iterator[TrialMoved]:
        both = (old, a), (new, b)
        yield TrialMoved("alpha", a if old else None, b if new else None, words="level")
        powers: list[Figure] = [h.at_level(x).powers[0] if h else None for h, x in both]
        yield TrialMoved("power", powers[0], powers[1], words="power")
        bounds = [bounds_at(h, x) if h else {} for h, x in both]
        for before, after in self.versions.analyses.pairs:
            for key in BOUNDS:
                ways = [threshold_direction(key, h.test) if h else 0 for h in (old, new)]
                yield TrialMoved(
                    f"{after or before}.{key}",
                    bounds[0].get((before or "", key)),
                    bounds[1].get((after or "", key)),
                    (ways[0], ways[1]),
                    words=f"{after or before}, {WORDS[key]}",
                )


def _count(hypothesis: Hypothesis | None, analysis: str | None) -> int | None:
    if hypothesis is None or analysis not in hypothesis.analyses:
        return None
    return hypothesis.counts[hypothesis.analyses.index(analysis)]


def _level(hypothesis: Hypothesis | None, index: int) -> float:
    return float(hypothesis.levels[index]) if hypothesis and len(hypothesis.levels) else 0

"""What a trial's documents say of it, beyond its figures: names, levels shown, and triggers."""

import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

from seqdsl.exhibits import numbers
from seqdsl.language.diagnostics import listing
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.multiplicity import Stage
from seqdsl.trials.schedule import Analysis
from seqdsl.trials.trial import Trial

MOST_LEVELS = 6
_MOST_WAYS = 3
# A last count that is expected to fall short by more than this share costs noticeable power.
_SHORT = 0.01


@dataclass(frozen=True, eq=False)
class TrialAccount:
    trial: Trial
    # For each kind of passage and its text, the first hypothesis that had it.
    _said: dict[tuple[str, str], str] = field(default_factory=dict)

    @cached_property
    def tags(self) -> dict[str, str]:
        """H1, H2 and so on, by the hypotheses' names."""
        return {name: f"H{n}" for n, name in enumerate(self.trial.recycling.names, 1)}

    @cached_property
    def titles(self) -> dict[str, str]:
        """A title that several have gets the population, or else the name."""
        given = {h.name: h.design.title or h.outcome.name or h.name for h in self.trial.hypotheses}
        uses = Counter(given.values())
        for each in self.trial.hypotheses:
            if uses[given[each.name]] > 1 and each.population:
                given[each.name] += f", {each.population.name}"
        uses = Counter(given.values())
        return {name: x if uses[x] == 1 else f"{x} ({name})" for name, x in given.items()}

    def label(self, name: str) -> str:
        return f"{self.tags[name]} ({self.titles[name]})"

    def tagged(self, names: tuple[str, ...] | list[str]) -> str:
        return listing([self.tags[name] for name in names], "and")

    def in_words(self, message: str) -> str:
        """A warning, with tags in place of the file's names."""
        return re.sub(r"`([^`]*)`", lambda found: self.tags.get(found[1], found[0]), message)

    def first_with(self, hypothesis: Hypothesis, kind: str, text: str) -> str:
        """The name of the first hypothesis that had this passage, so that it is printed once."""
        # A passage is the same whether its events are deaths or not.
        words = " ".join(text.split()).replace("the event", "event").replace("death", "event")
        return self._said.setdefault((kind, words), hypothesis.name)

    def shown_levels(self, hypothesis: Hypothesis) -> list[float]:
        """All of them; or the first, the largest and a few that are evenly spread between."""
        levels = hypothesis.levels
        if len(levels) > MOST_LEVELS:
            levels = levels[np.linspace(0, len(levels) - 1, MOST_LEVELS).round().astype(int)]
        return list(levels.tolist())

    def tests(self, hypothesis: Hypothesis) -> list[GroupSequentialTest]:
        return [hypothesis.at_level(level) for level in self.shown_levels(hypothesis)]

    def level_texts(self, hypothesis: Hypothesis) -> list[str]:
        """With four digits, or as many as tell them apart."""
        levels = self.shown_levels(hypothesis)
        for digits in range(4, 13):
            texts = [numbers.plain(level, digits) for level in levels]
            if len(set(texts)) == len(texts):
                break
        return texts

    def leading_to(self, hypothesis: Hypothesis, level: float) -> str:
        """The rejections that give it this level, in words."""
        recycling = self.trial.recycling
        ways = recycling.leading_to(recycling.names.index(hypothesis.name), level)
        if ways == [0]:
            return "from the start"
        texts = [self.tagged(recycling.names_in(each)) for each in ways[:_MOST_WAYS]]
        more = "; or of some other sets" if len(ways) > _MOST_WAYS else ""
        return f"after the rejection of {'; or of '.join(texts)}{more}"

    def passes(self, stage: Stage, name: str) -> str:
        """Where a hypothesis's level goes when it is rejected, in words."""
        shares = {to: share for (source, to), share in stage.shares.items() if source == name}
        if list(shares.values()) == [1]:
            return f"All to {self.tagged(list(shares))}"
        if len(set(shares.values())) == 1 and len(shares) > 1:
            return f"{share_text(next(iter(shares.values())))} each to {self.tagged(list(shares))}"
        texts = [f"{share_text(share)} to {self.tags[to]}" for to, share in shares.items()]
        return listing(texts, "and") if texts else numbers.ABSENT

    @property
    def shortfalls(self) -> list[str]:
        """For each hypothesis that is expected to end short of its planned count, by how much."""
        found = []
        for each in self.trial.hypotheses:
            for name, count, expected in self.trial.expected_counts(each):
                if name == each.analyses[-1] and count - expected > max(_SHORT * count, 1):
                    counted = f"{expected:,.0f} of the {count:,} {self.counted(each)}"
                    found.append(f"{counted} for {self.tags[each.name]} at {name}")
        return found

    def trigger(self, analysis: Analysis) -> str:
        """What must have happened, in words."""
        when, unit, people = analysis.when, self.trial.time_unit, self.trial.people
        parts = []
        for name in when.hypotheses:
            hypothesis = self.trial.hypothesis(name)
            count = hypothesis.counts[hypothesis.analyses.index(analysis.name)]
            parts.append(f"{count:,} {self.counted(hypothesis)} for {self.tags[name]}")
        if when.time:
            parts.append(f"{numbers.plain(when.time)} {unit} since the start of enrollment")
        if when.follow_up:
            parts.append(
                f"{numbers.plain(when.follow_up)} {unit} of follow-up of the last {people.one}"
            )
        elif when.follow_up is not None:
            parts.append("the end of enrollment")
        if when.after:
            before = self.trial.analyses[self.trial.analyses.index(analysis) - 1]
            parts.append(f"{numbers.plain(when.after)} {unit} since {before.name}")
        if len(parts) == 1:
            return parts[0]
        order = "later" if len(parts) == 2 else "last"
        return f"{listing(parts)}, whichever comes {order if when.whichever == 'last' else 'first'}"

    @staticmethod
    def counted(hypothesis: Hypothesis) -> str:
        return hypothesis.test.units if hypothesis.outcome.event_driven else "results"

    @property
    def shared(self) -> list[list[str]]:
        """The groups of hypotheses that test one outcome."""
        truths = self.trial.truths
        groups = [truths.sharing(first) for first in sorted(set(truths.outcomes))]
        return [[each.name for each in group] for group in groups if len(group) > 1]

    @property
    def correlated(self) -> list[tuple[str, str, float]]:
        """The pairs of different outcomes whose correlation is not 0."""
        names, matrix = self.trial.recycling.names, self.trial.joint.correlations
        firsts = sorted(set(self.trial.truths.outcomes))
        pairs = [(a, b) for a in firsts for b in firsts if a < b and matrix[a, b]]
        return [(names[a], names[b], float(matrix[a, b])) for a, b in pairs]

    @property
    def has_uncorrelated(self) -> bool:
        return not self.trial.joint.correlations.all()

    @property
    def has_gaps(self) -> bool:
        """Whether some hypothesis is not tested at some analysis."""
        return any(len(each.analyses) < len(self.trial.analyses) for each in self.trial.hypotheses)

    @property
    def has_interims(self) -> bool:
        return len(self.trial.analyses) > 1

    @property
    def has_futility(self) -> bool:
        return any(k.has_futility for each in self.trial.hypotheses for k in each.test.interims)

    @property
    def can_look_back(self) -> list[Hypothesis]:
        """Those for which an earlier analysis could matter."""
        last = self.trial.analyses[-1].name
        return [each for each in self.trial.hypotheses if each.analyses != (last,)]


def share_text(share: float) -> str:
    """As it was probably written: 0.25, but 1/3."""
    text = numbers.plain(share, 12)
    if text == numbers.plain(share, 8):
        return text
    simple = Fraction(share).limit_denominator(20)
    return str(simple) if abs(simple - share) < 1e-12 else numbers.plain(share, 4)

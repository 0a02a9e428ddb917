"""Which hypotheses and analyses of two versions correspond, and how their inputs differ."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from seqdsl.language import spelling
from seqdsl.procedures.design import Input
from seqdsl.review.edits import Edit, edits
from seqdsl.trials.hypothesis import Hypothesis
from seqdsl.trials.trial import Compiled, Trial

# Of a single design's inputs, those that a trial states for all its hypotheses.
_OF_THE_TRIAL = ("errors(", "enrollment(", "scenarios(", "simulation(", "stratified(", "design(")
# A text, or a name that is not that of a function.
_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|`[^`]*`|[A-Za-z.][\w.]*(?![\w.(])')


@dataclass(frozen=True)
class Pairing:
    """`former` gives the old name of each one that both versions have, by its new name."""

    old: Sequence[str]
    new: Sequence[str]
    former: Mapping[str, str]

    @property
    def added(self) -> list[str]:
        return [name for name in self.new if name not in self.former]

    @property
    def removed(self) -> list[str]:
        return [name for name in self.old if name not in self.former.values()]

    @property
    def renamed(self) -> dict[str, str]:
        """The new name by the old."""
        return {old: new for new, old in self.former.items() if old != new}

    @property
    def pairs(self) -> list[tuple[str | None, str | None]]:
        """Old and new names, in the new order, and then those that were removed."""
        kept = [(self.former.get(name), name) for name in self.new]
        return [*kept, *((name, None) for name in self.removed)]

    def edits(self, kind: str) -> list[Edit]:
        return [Edit(kind, old, new) for old, new in self.pairs if old != new]


def _paired(old: Sequence[str], new: Sequence[str], alike: Callable[[str, str], bool]) -> Pairing:
    former = {name: name for name in new if name in old}
    for name in (name for name in new if name not in former):
        if found := [each for each in old if each not in former.values() and alike(each, name)]:
            former[name] = found[0]
    return Pairing(old, new, former)


def _question(hypothesis: Hypothesis) -> dict[str, str]:
    clauses = (f"{hypothesis.outcome.clause}(", "hypotheses(", "population(")
    return {key: x.text for key, x in hypothesis.design.inputs.items() if key.startswith(clauses)}


@dataclass(frozen=True)
class Versions:
    """At least one of them is a trial."""

    old: Compiled
    new: Compiled

    @cached_property
    def hypotheses(self) -> Pairing:
        """One with a new name is known by its title, or by its outcome and hypotheses."""
        old, new = self.old, self.new
        if not (isinstance(old, Trial) and isinstance(new, Trial)):
            before, after = (self._hypothesis_names(each) for each in (old, new))
            return _paired(before, after, lambda a, b: False)

        def alike(before: str, after: str) -> bool:
            a, b = old.hypothesis(before), new.hypothesis(after)
            if old.fingerprint == new.fingerprint:
                return old.hypotheses.index(a) == new.hypotheses.index(b)
            has_its_title = bool(a.design.title) and a.design.title == b.design.title
            return has_its_title or _question(a) == _question(b)

        return _paired(old.recycling.names, new.recycling.names, alike)

    def _hypothesis_names(self, version: Compiled) -> Sequence[str]:
        """A single design counts as the trial's hypothesis with which it shares the most inputs."""
        if isinstance(version, Trial):
            return version.recycling.names
        trial = self.new if version is self.old else self.old
        assert isinstance(trial, Trial)
        own = set(version.design.inputs.items())
        return [max(trial.hypotheses, key=lambda h: len(own & {*h.design.inputs.items()})).name]

    @cached_property
    def analyses(self) -> Pairing:
        """One with a new name is known by its place, or by being the last."""
        old, new = (
            [analysis.name for analysis in each.analyses] if isinstance(each, Trial) else []
            for each in (self.old, self.new)
        )

        def alike(before: str, after: str) -> bool:
            if len(old) == len(new):
                return old.index(before) == new.index(after)
            return (before, after) == (old[-1], new[-1])

        return _paired(old, new, alike)

    def _inputs(self, version: Compiled, hypothesis: str | None) -> Mapping[str, Input]:
        """Without a hypothesis, the trial's own."""
        if isinstance(version, Trial):
            return (version.hypothesis(hypothesis) if hypothesis else version).design.inputs
        inputs = version.design.inputs.items()
        return {key: x for key, x in inputs if key.startswith(_OF_THE_TRIAL) != bool(hypothesis)}

    def _in_new_names(self, text: str) -> str:
        names = {}
        for old, new in (self.hypotheses.renamed | self.analyses.renamed).items():
            for spelled in (spelling.string, spelling.name):
                names[spelled(old)] = spelled(new)
        return _TOKEN.sub(lambda token: names.get(token[0], token[0]), text)

    def within(self, hypothesis: str | None, statistical: bool, maps: bool = False) -> list[Edit]:
        """Of one hypothesis by its new name, or else of the trial. A new name alone is no edit."""
        new, former = self._inputs(self.new, hypothesis), self.hypotheses.former
        is_added = hypothesis and hypothesis not in former
        given = {} if is_added else self._inputs(self.old, hypothesis and former[hypothesis])
        old = {}
        for key, each in given.items():
            key = key if key in new or hypothesis else self._in_new_names(key)
            names_others = not hypothesis or key == "tested(at)"
            if names_others and key in new and self._in_new_names(each.text) == new[key].text:
                each = new[key]
            old[key] = each
        return edits(old, new, statistical, maps)

    def edits(self, statistical: bool, mapping_counts: bool) -> list[Edit]:
        """An edit inside a hypothesis starts with its name."""
        found = []
        if statistical:
            found += self.hypotheses.edits("hypothesis") + self.analyses.edits("analysis")
        found += self.within(None, statistical, mapping_counts)
        for name in self.hypotheses.new:
            if statistical or name in self.hypotheses.former:
                own = self.within(name, statistical, mapping_counts)
                found += [replace(each, name=f"{name}: {each.name}") for each in own]
        return found

"""What changed between two versions of a file, design by design."""

from collections.abc import Iterator, Mapping

from seqdsl.exhibits.records import Row
from seqdsl.review.design_change import DesignChange
from seqdsl.review.edits import Edit
from seqdsl.review.trial_change import TrialChange
from seqdsl.trials.trial import Compiled, Trial


class Difference:
    """Each version is its designs by name. A file that does not exist has none."""

    def __init__(
        self, old: Mapping[str, Compiled], new: Mapping[str, Compiled], title_block: list[Edit]
    ) -> None:
        found = _pairs(dict(old), dict(new))
        self.changes = sorted(found, key=lambda change: not change.alpha_rise)
        self.title_block = title_block

    @property
    def differs(self) -> bool:
        return any(change.status != "same" for change in self.changes)

    def as_json(self) -> Row:
        designs = {change.latest.name: change.as_json() for change in self.changes}
        wording = [vars(each) for each in self.title_block]
        return {"same": not self.differs, "designs": designs, "wording": wording}


def _pairs(
    old: dict[str, Compiled], new: dict[str, Compiled]
) -> Iterator[DesignChange | TrialChange]:
    """By name; then by fingerprint; and one design left on each side was renamed."""
    partners = {name: old.pop(name) for name in new if name in old}
    for name in (name for name in new if name not in partners):
        same = [each for each in old if old[each].fingerprint == new[name].fingerprint]
        if same:
            partners[name] = old.pop(same[0])
    if len(old) == 1 and len(left := [name for name in new if name not in partners]) == 1:
        partners[left[0]] = old.popitem()[1]
    yield from (_change(partners.get(name), procedure) for name, procedure in new.items())
    yield from (_change(procedure, None) for procedure in old.values())


def _change(old: Compiled | None, new: Compiled | None) -> DesignChange | TrialChange:
    if isinstance(old, Trial) or isinstance(new, Trial):
        return TrialChange(old, new)
    return DesignChange(old, new)

"""What the change of a design and that of a whole trial have in common."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.records import Row
from seqdsl.review.edits import Edit
from seqdsl.review.movement import Moved
from seqdsl.trials.trial import Compiled

Version = TypeVar("Version", bound=Compiled)


@dataclass
class Change(ABC, Generic[Version]):
    """One design in both versions, or in only one."""

    old: Version | None
    new: Version | None

    is_trial = False

    @property
    def latest(self) -> Version:
        found = self.new or self.old
        assert found
        return found

    @property
    def status(self) -> str:
        if not (self.old and self.new):
            return "added" if self.new else "removed"
        return "changed" if self.figures_may_move or self.reads_data_otherwise else "same"

    @property
    def figures_may_move(self) -> bool:
        return bool(self.old and self.new and self.old.fingerprint != self.new.fingerprint)

    @property
    def reads_data_otherwise(self) -> bool:
        """Whether the same data would be mapped to other arms or events."""
        return bool(self.old and self.new and self.old.data_mapping != self.new.data_mapping)

    @property
    def inputs(self) -> list[Edit]:
        return self._edits(True, self.reads_data_otherwise) if self.status == "changed" else []

    @property
    def wording(self) -> list[Edit]:
        return self._edits(False, self.reads_data_otherwise)

    @property
    def has_new_unit(self) -> bool:
        """A unit of time moves no figure, but gives each time and rate another meaning."""
        return any(each.name.endswith(("(unit)", "(per)")) for each in self.wording)

    @abstractmethod
    def _edits(self, statistical: bool, mapping_counts: bool) -> list[Edit]: ...

    @property
    @abstractmethod
    def moved(self) -> Sequence[Moved]: ...

    @abstractmethod
    def exhibits(self) -> Exhibits: ...

    @property
    def alpha_rise(self) -> Moved | None:
        return next((each for each in self.moved if each.key == "alpha" and each.rises), None)

    @property
    def new_warnings(self) -> list[str]:
        if not self.new or self.status == "same":
            return []
        before = {finding.code for finding in self.old.findings()} if self.old else set()
        return [each.message for each in self.new.findings() if each.code not in before]

    def as_json(self) -> Row:
        return {
            "status": self.status,
            "old_name": self.old.name if self.old else None,
            "old_fingerprint": self.old.fingerprint if self.old else None,
            "new_fingerprint": self.new.fingerprint if self.new else None,
            "alpha_rises": bool(self.alpha_rise),
            "data_mapping_changed": self.reads_data_otherwise,
            "inputs": [vars(each) for each in self.inputs],
            "consequences": [{"name": m.key, "old": m.old, "new": m.new} for m in self.moved],
            "wording": [vars(each) for each in self.wording],
            "warnings": self.new_warnings,
        }

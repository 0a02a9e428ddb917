"""A vaccine trial's cases, from a list of them or from a table of all participants."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from seqdsl.data import cells
from seqdsl.data.conditions import events
from seqdsl.data.groups import DEFAULT_ARMS, Arms, two_arms
from seqdsl.data.observations import Observations, Responses, candidates, read_observations
from seqdsl.data.sheet import Notice, Sheet, base_name, key, notice
from seqdsl.language.diagnostics import error, listing
from seqdsl.model.columns import Columns
from seqdsl.numerics.counts import Binomial

ARMS = ("Vaccine", "Control")
# Where the design names no arm, these stand for the two as well.
_SYNONYMS = ("Treatment", "Placebo")
_FLAGS = {"0", "1", "yes", "no", "y", "n", "true", "false"}
_CASE_NAMES = {"case", "cases", "event", "events", "infected", "infection", "disease", "aval"}
# Arms whose sizes are this unlikely under the design's allocation were not allocated so.
_IMPLAUSIBLE = 1e-6


def read_cases(sheet: Sheet, columns: Columns, arms: Sequence[str], ratio: float) -> Observations:
    """One observation for each case: 1 if it is in the vaccine arm, and otherwise 0."""
    if columns.formula.arm:
        return _from_participants(sheet, columns, arms, ratio)
    return _from_list(sheet, columns, arms)


def _from_list(table: Sheet, columns: Columns, arms: Sequence[str]) -> Observations:
    """Each row is a case, and the column gives its arm."""
    name = columns.formula.response[0]

    def arms_of(sheet: Sheet) -> Arms:
        if not (columns.formula.is_derived or _flags_the_vaccine(sheet, name, columns)):
            return _arms(sheet, cells.find(sheet, name), arms, columns)
        if key(name) in _CASE_NAMES:
            hint = f"for a table of all participants, write `columns({name} ~ arm)`"
            raise error(sheet.name, f"`{name}` seems to mark the cases, and not their arm", hint)
        return Arms(1 - events(sheet, columns.formula), tuple(arms))

    def in_vaccine_arm(sheet: Sheet) -> Responses:
        return Responses(1 - arms_of(sheet).codes)

    found = read_observations(table, columns, in_vaccine_arm, arms_of, columns.formula.is_derived)
    return replace(found, arm=None)


def _flags_the_vaccine(sheet: Sheet, name: str, columns: Columns) -> bool:
    """Whether a column says yes or no. One that is called `arm` does not say which is which."""
    arm_columns, _ = candidates(sheet)
    if columns.treatment or columns.control or key(name) in map(key, arm_columns):
        return False
    return _levels(sheet, cells.find(sheet, name)) <= _FLAGS


def _from_participants(
    table: Sheet, columns: Columns, arms: Sequence[str], ratio: float
) -> Observations:
    """Each row is a participant, with an arm and a flag for a case."""

    def arms_of(sheet: Sheet) -> Arms:
        column = cells.find(sheet, columns.formula.arm or "")
        found, held = _arms(sheet, column, arms, columns), cells.labelled(sheet, column)
        # The report shows each arm's name as the data have it, which may be a synonym.
        labels = [
            held[int(np.argmax(found.codes == arm))] if (found.codes == arm).any() else name
            for arm, name in enumerate(found.labels)
        ]
        return Arms(found.codes, tuple(labels))

    def is_case(sheet: Sheet) -> Responses:
        return Responses(events(sheet, columns.formula))

    everyone = read_observations(table, columns, is_case, arms_of, has_events=True)
    reading, cases = everyone.reading, everyone.values == 1
    assert reading
    assert everyone.arm is not None
    participants = reading.participants
    if participants:
        # Becoming a case by a later look is no change of a result.
        known = np.where(participants.responses.values == 1, 1.0, np.nan)
        participants = participants._replace(responses=Responses(known))
    on_vaccine = everyone.arm == 0
    vaccinees, total = int(on_vaccine.sum()), len(on_vaccine)
    reading = replace(reading, places=reading.places[cases], participants=participants)
    # A table that is filtered to its cases says nothing of the arms' sizes.
    if not cases.all():
        reading = replace(
            reading,
            arm_sizes=dict(zip(arms, (vaccinees, total - vaccinees), strict=True)),
            notices=[*reading.notices, *_imbalance(table, vaccinees, total, ratio)],
        )
    return Observations(on_vaccine[cases].astype(float), reading=reading)


def _imbalance(sheet: Sheet, on_vaccine: int, total: int, ratio: float) -> list[Notice]:
    """The test's null chance comes from `ratio`, so another allocation makes it wrong."""
    law = Binomial(ratio / (1 + ratio))
    if min(law.at_most(on_vaccine, total), law.at_least(on_vaccine, total)) > _IMPLAUSIBLE:
        return []
    message = (
        f"{base_name(sheet.name)} has {on_vaccine:,} participants on vaccine and "
        f"{total - on_vaccine:,} on control, but the test assumes a ratio of {ratio:g}. "
        "Check the arms' names and the filter"
    )
    return [notice("allocation_differs", message)]


def _levels(sheet: Sheet, column: int) -> set[str]:
    held = set(cells.labelled(sheet, column))
    return {cells.level(cell) for cell in held if not cells.is_missing(cell)}


def _arms(sheet: Sheet, column: int, declared: Sequence[str], columns: Columns) -> Arms:
    """0 for the vaccine and 1 for the control. All the cases so far may be in one arm."""
    given, is_default = (columns.treatment, columns.control), tuple(declared) == ARMS
    if is_default and any(given) and len(_levels(sheet, column)) == 2:
        return two_arms(sheet, column, DEFAULT_ARMS, columns)
    names = [name or own for name, own in zip(given, declared, strict=True)]
    if cells.level(names[0]) == cells.level(names[1]):
        hint = "name both `treatment` and `control` in columns()"
        raise error(sheet.name, f"`{names[0]}` would be both the vaccine and the control", hint)
    codes = {
        cells.level(name): index
        for index, name in enumerate(_SYNONYMS)
        if is_default and not given[index]
    }
    codes |= {cells.level(name): index for index, name in enumerate(names)}
    hint = (
        f"the design's arms are {listing(names, 'and')}; name them with `arms`, or with "
        'columns(treatment = "...", control = "...")'
    )
    return Arms(cells.coded(sheet, column, codes, "an arm", hint), tuple(names))

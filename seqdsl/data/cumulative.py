"""Whether a look's file holds all that the look before it held."""

import numpy as np

from seqdsl.data import cells
from seqdsl.data.observations import Participants, Reading, Responses
from seqdsl.data.sheet import Notice, base_name, notice, some
from seqdsl.language.diagnostics import error, listing
from seqdsl.numerics.arrays import Bools, Ints

_HINT = (
    "each look's file holds all the data so far; if the column is no identifier, write `id = FALSE`"
)


def check_cumulative(name: str, earlier: Reading, later: Reading) -> list[Notice]:
    """Refuses a lost participant or a changed arm, and warns of a changed result."""
    if list(map(cells.level, earlier.arm_labels)) != list(map(cells.level, later.arm_labels)):
        now, before = (listing(each.arm_labels, "and") for each in (later, earlier))
        hint = "use the same names at every look, and give them as `treatment` and `control`"
        raise error(
            name, f"the arms are {now} at this look, but were {before} at the one before", hint
        )
    if earlier.participants is None or later.participants is None:
        return []
    before_rows, now_rows = _rows(earlier.participants), _rows(later.participants)
    present = {identifier for identifier, _ in now_rows}
    gone = [each for each in before_rows if each not in now_rows]
    if lost := [
        earlier.participants.identifiers[before_rows[each]]
        for each in gone
        if each[0] not in present
    ]:
        message = (
            f"this look lacks {len(lost):,} of the participants of the look before: {some(lost)}"
        )
        raise error(name, message, _HINT)
    # An arm that was missing may have been filled in.
    if moved := [
        earlier.participants.identifiers[before_rows[each]] for each in gone if each[1] >= 0
    ]:
        message = f"participants are not in the arm that they had at the look before: {some(moved)}"
        raise error(
            name, message, "the analysis is by the arm that was assigned, which cannot change"
        )
    pairs = np.array(
        [(row, now_rows[each]) for each, row in before_rows.items() if each in now_rows],
        dtype=np.int64,
    ).reshape(-1, 2)
    before_results, results = earlier.participants.responses, later.participants.responses
    is_changed = _is_changed(before_results, results, pairs)
    if later.columns.exposure and later.arm_labels:
        # A participant who is still at risk may have had further events.
        is_changed &= ~(results.values[pairs[:, 1]] > before_results.values[pairs[:, 0]])
    changed = pairs[is_changed, 1]
    if not len(changed):
        return []
    identifiers = [later.participants.identifiers[row] for row in changed.tolist()]
    message = (
        f"in {base_name(name)}, results of the look before are changed or gone: {some(identifiers)}"
    )
    return [notice("results_changed", message)]


def _rows(participants: Participants) -> dict[tuple[str, float], int]:
    """By identifier and arm. A spreadsheet may drop an identifier's leading zeros."""
    arms = np.nan_to_num(participants.arms, nan=-1).tolist()
    return {
        (cells.level(identifier).lstrip("0"), arm): row
        for row, (identifier, arm) in enumerate(zip(participants.identifiers, arms, strict=True))
        if not cells.is_missing(identifier)
    }


def _is_changed(before: Responses, now: Responses, pairs: Ints) -> Bools:
    """A known result should stay. A censored time may grow, and end in an event."""
    old, new = before.values[pairs[:, 0]], now.values[pairs[:, 1]]
    differs = ~np.isnan(old) & ~np.isclose(old, new, rtol=1e-6, atol=0)
    if before.event is None or now.event is None:
        return np.asarray(differs)
    had_event, has_event = before.event[pairs[:, 0]] == 1, now.event[pairs[:, 1]] == 1
    return np.asarray(
        np.where(had_event, differs | ~has_event, differs & ~(new > old) & ~has_event)
    )

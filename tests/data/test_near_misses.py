"""A filter must not drop a row in silence for the way that its cell was typed."""

import pytest

from designs import ERRORS, MEAN, trial
from seqdsl.monitoring.rules import monitor


@pytest.mark.parametrize(
    ("flag", "filtered", "warnings"), [("Ｙ", 1, []), ("Y.", 2, ["value_not_found"]), ("N", 2, [])]
)
def test_a_cell_that_is_nearly_the_wanted_text(flag, filtered, warnings):
    design = trial(MEAN, ERRORS, "sprt()", "columns(y, where = itt == 'Y')")
    found = monitor(design, {"y": [1, 2, 3], "itt": ["Y", flag, "N"]})
    assert found.data[0]["filtered"] == filtered
    assert [warning["code"] for warning in found.warnings] == warnings

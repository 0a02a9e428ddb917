"""The words of a design's hint, for each way in which a design has a size."""

import pytest

from seqdsl.editor.worker import replies

ERRORS = "errors(alpha = 0.025, power = 0.9)"
MEANS = "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5)"
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
RESPONSE = "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.3)"


@pytest.mark.parametrize(
    ("design", "start"),
    [
        # 2 (3.2415 / 0.5)² = 84.06, so 85 an arm, and Φ(0.5 √42.5 − 1.96) = 0.9031.
        (f"{MEANS} + {ERRORS} + fixed()", "170 participants, power 0.9031"),
        # 85 / 0.8 = 106.25, so 107 an arm.
        (
            f"{MEANS} + {ERRORS} + fixed() + enrollment(unevaluable = 0.2)",
            "214 participants and 170 results, power 0.9031",
        ),
        # Schoenfeld: 4 (3.2415 / log 0.7)² = 330.4, and Φ(0.3567 √82.75 − 1.96) = 0.9005.
        (f"{SURVIVAL} + {ERRORS} + fixed()", "331 events, power 0.9005"),
        # Simon (1989), table 1: 1/10 and 5/29.
        (f"{RESPONSE} + errors(alpha = 0.05, power = 0.8) + simon()", "up to 29 participants, po"),
        (f"{RESPONSE} + {ERRORS} + sprt()", "no maximum, "),
    ],
)
def test_a_hint_says_what_the_size_counts(design, start):
    *_, last = replies(f"trial <- {design}")
    assert last["summary"].startswith(start)

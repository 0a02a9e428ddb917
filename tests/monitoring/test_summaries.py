"""The forms of a summary, and the summaries that are refused."""

import math

import numpy as np
import pytest
from scipy import stats

import seqdsl
from designs import invoke

RULE = "errors(alpha = 0.025) + group_sequential(at = c(350, 700, 1400), efficacy = spend_hsd(-3))"
QUESTIONS = {
    "survival": "survival() + hypotheses(null = hr >= 1.1, alternative = hr <= 0.7)",
    "means": """two_means(sd = 1) +
      hypotheses(null = difference <= -1, alternative = difference >= 0)""",
    "risks": """two_proportions(control = 0.15) +
      hypotheses(null = difference >= 0, alternative = difference <= -0.05)""",
    "response": "one_proportion() + hypotheses(null = p <= 0.1, alternative = p >= 0.15)",
    "rate": "one_rate() + hypotheses(null = rate <= 1, alternative = rate >= 1.2)",
}
BY_ARM = "n_treatment,events_treatment,n_control,events_control"


@pytest.fixture
def monitor(tmp_path):
    def read(question, content, more=""):
        (path := tmp_path / "looks.csv").write_text(content.replace("|", "\n"))
        return seqdsl.loads(f"t <- {QUESTIONS[question]} + {RULE}{more}")["t"].monitor(path)

    return read


def test_counts_by_arm_give_the_score_test(monitor):
    """The CAPTURE trial, by gsDesign 3.9.0's testBinomial()."""
    found = monitor("risks", f"n,{BY_ARM}|350,175,14,175,30|700,347,37,353,55")
    assert [row["statistic"] for row in found.path] == pytest.approx([2.5796866, 1.9254675])
    assert found.path[1]["effect"] == pytest.approx(37 / 347 - 55 / 353) and not found.warnings


def test_means_by_arm_give_the_t_test_against_the_margin(monitor):
    header = "n_treatment,mean_treatment,sd_treatment,n_control,mean_control,sd_control"
    (row,) = monitor("means", f"{header}|12,0.3,2,9,0.5,1.5").path
    peer = stats.ttest_ind_from_stats(1.3, 2, 12, 0.5, 1.5, 9, alternative="greater")
    assert (row["n"], stats.norm.sf(row["statistic"])) == (21, pytest.approx(peer.pvalue))


def test_a_ratio_has_the_standard_error_of_its_logarithm(monitor):
    (row,) = monitor("survival", "events,estimate,se|350,0.9,0.12").path
    assert row["statistic"] == pytest.approx(math.log(1.1 / 0.9) / 0.12)
    interval = 0.9 * np.exp(np.array([-0.12, 0.12]) * row["upper"])
    assert [row["repeated_lower"], row["repeated_upper"]] == pytest.approx(interval)


def test_a_small_p_value_favors_the_alternative(monitor):
    (row,) = monitor("survival", "events,p_one_sided|350,0.025").path
    assert row["statistic"] == pytest.approx(1.959964) and row["effect"] < 1.1


def test_z_decides_and_another_form_is_warned_of(monitor):
    found = monitor("survival", "events,z,estimate,se|350,1,0.2,0.1")
    assert (found.status, found.path[0]["statistic"]) == ("continue", 1)
    assert "estimate and se: where `z` is given" in found.warnings[0]["message"]


@pytest.mark.parametrize(("question", "size"), [("survival", "events"), ("means", "n")])
def test_sizes_alone_give_the_bounds(monitor, question, size):
    found = monitor(question, f"{size}|420")
    spent = 0.025 * math.expm1(3 * 0.3) / math.expm1(3)
    assert (found.status, found.path[0]["statistic"]) == ("blinded", None)
    assert found.path[0]["upper"] == pytest.approx(stats.norm.isf(spent))


@pytest.mark.parametrize("question", ["survival", "response"])
def test_a_blinded_look_has_a_report_with_no_decision(tmp_path, question):
    (file := tmp_path / "t.seq").write_text(f"t <- {QUESTIONS[question]} + {RULE}")
    (data := tmp_path / "d.csv").write_text("events\n340" if question == "survival" else "n\n340")
    result = invoke("monitor", file, data, "-o", tmp_path / "r.html")
    assert result.exit_code == 0 and "only the size of each analysis" in " ".join(
        result.stdout.split()
    )


def test_a_lone_column_of_events_is_each_subjects_count(monitor):
    assert monitor("rate", "events|" + "1|" * 350).path[0]["statistic"] == 350


def test_the_designs_own_columns_are_never_a_summary(monitor):
    found = monitor(
        "means", "n,z,arm|1,1,A|2,3,A|3,2,B|4,1,B", ' + columns(z ~ arm, control = "B")'
    )
    assert (len(found.path), found.path[0]["effect"]) == (1, pytest.approx(0.5))


@pytest.mark.parametrize(
    ("question", "content", "message"),
    [
        ("survival", "events,p_one_sided,estimate,se|9,0.2,,|19,,0.8,0.1", "row 3.*second form"),
        ("risks", f"p_one_sided,{BY_ARM}|0.2,9,1,9,2", "row 2.*second form"),
        ("survival", "n,events,z|50,20,1|60,61,1", "row 3.*more than the participants"),
        ("risks", f"{BY_ARM}|9,1,9,2|19,20,19,2", "row 3.*more than the arm's participants"),
        ("response", "n,events|20,21", "row 2.*more than the look's"),
        ("survival", "events,z|50,1|40,1", "row 3.*not above the look before"),
        ("survival", "n,events,z|90,40,1|80,50,1", "row 3.*below the look before"),
        ("risks", f"{BY_ARM}|9,1,9,2|8,1,19,2", "row 3.*below the look before"),
        ("response", "n,events|20,5|30,4", "row 3.*below the look before"),
        ("response", "n,events|20,5|22,9", "row 3.*rises by more"),
        ("response", "n|20|10", "row 3.*not above the look before"),
        ("risks", f"n,{BY_ARM}|19,9,1,9,2", "row 2.*not the sum"),
        ("survival", f"events,{BY_ARM}|3,9,1,9,2", "row 2.*cannot be computed"),
        ("survival", "events,estimate,se|9,-0.2,0.1", "row 2.*not a ratio"),
        ("survival", "events,estimate,se|9,0.8,0", "row 2.*not above 0"),
        ("survival", "events,estimate|9,0.8", "no column `se`"),
        ("survival", "events,p_one_sided|9,1", "row 2.*not a p-value"),
        ("survival", "events,p_one_sided|9,0.2|19,", "row 3.*missing"),
        ("survival", "events,z,overrun|9,9,0|19,1,1|29,1,0", "row 4.*follows an overrun"),
        ("risks", f"{BY_ARM}|0,0,9,2", "row 2.*arm empty"),
        ("risks", "n,estimate,se|300,-1,3", "row 2.*percentage points"),
        ("risks", f"{BY_ARM}|9,2,9,2|19,1,19,2", "row 3.*below the look before"),
        ("survival", "n_treatment,n_control,events,z|9,9,19,1", "row 2.*more than the part"),
        ("survival", "events,z,spending_time|9,1,0.9|19,1,", "row 3.*must rise"),
        ("response", "n,z|20,1", "decides on its count"),
    ],
)
def test_a_faulty_summary_is_refused_with_its_row(monitor, question, content, message):
    with pytest.raises(seqdsl.SeqError, match=message):
        monitor(question, content)

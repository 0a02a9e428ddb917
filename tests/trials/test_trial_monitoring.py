"""Monitoring a trial of several hypotheses: decisions, p-values, data and the report."""

import json
import math
import re

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import seqdsl
from designs import ROOT, compiled, invoke, pdf_pages
from seqdsl import reports
from seqdsl.model.wording import Protocol
from seqdsl.monitoring.rules import monitor
from seqdsl.report.terminal import as_text

TWO = "c(IA = 100, Final = 200)"


def hypothesis(name, at=TWO, efficacy="spend_obf()", sides=1, more="", clause=""):
    question = f"hypotheses(null = hr == 1, alternative = hr == 0.7, sides = {sides})"
    rule = f"tested(at = {at}, efficacy = {efficacy}{more})"
    return f"{name} <- survival() + {question} + {rule}{clause}\n"


def whole(procedure, *hypotheses, alpha=0.025, analyses=("IA", "Final"), **each):
    hypotheses = hypotheses or (hypothesis("a", **each), hypothesis("b", **each))
    names = [text.split()[0] for text in hypotheses]
    timing = ", ".join(f"{name} = when({names[0]})" for name in analyses)
    clauses = f"endpoints({', '.join(names)}) + errors(alpha = {alpha}) + analyses({timing})"
    return compiled(f"{''.join(hypotheses)}trial <- {clauses} + {procedure}")["trial"]


def table(*rows, header="hypothesis,analysis,events,z"):
    columns = zip(*(row.split(",") for row in rows), strict=True)
    return dict(zip(header.split(","), columns, strict=True))


def each(result, key):
    return [own[key] for own in result.hypotheses.values()]


def codes(result):
    return [warning["code"] for warning in result.warnings]


def text_of(design, result):
    return " ".join(
        as_text(reports.interim(Protocol(), design, result, True), 200, "utf-8").split()
    )


def obf(level, time):
    return 2 * stats.norm.sf(stats.norm.isf(level / 2) / math.sqrt(time))


def test_the_diabetes_trial_of_maurer_and_bretz():
    """Section 4 and table 2 of Maurer and Bretz (2013), with ADDPLAN's repeated p-values."""
    graph = """graph(alpha = c(h1 = 0.0125, h2 = 0.0125), pass = list(
        h1 = c(h2 = 0.5, h3 = 0.5), h2 = c(h1 = 0.5, h4 = 0.5), h3 = c(h2 = 1), h4 = c(h1 = 1)))"""
    four = [hypothesis(f"h{k}", "c(A = 100, B = 200, C = 300)") for k in (1, 2, 3, 4)]
    design = whole(graph, *four, analyses="ABC")
    first = ["h1,A,100,0.0062", "h2,A,100,0.017", "h3,A,100,0.009", "h4,A,100,0.13"]
    second = ["h1,B,200,0.0002", "h2,B,200,0.0035", "h3,B,200,0.002", "h4,B,200,0.06"]
    header = "hypothesis,analysis,events,p_one_sided"
    assert each(monitor(design, table(*first, header=header)), "status") == ["continue"] * 4

    result = monitor(design, table(*first, *second, header=header))
    assert each(result, "rejected_at") == ["B", "B", "B", None]
    assert each(result, "alpha") == [0.0125, 0.01875, 0.0125, 0.025]
    assert [step["hypothesis"] for step in result.rejections] == ["h1", "h2", "h3"]
    assert result.rejections[0]["raised"] == {"h2": 0.01875, "h3": 0.00625}
    assert result.graph == {"alpha": {"h4": 0.025}, "pass": {}}
    repeated = [[path[k]["repeated_p"] for path in each(result, "path")] for k in (0, 1)]
    assert repeated[0] == pytest.approx([0.1141, 0.1683, 0.1316, 0.382], abs=1.5e-4)
    assert repeated[1] == pytest.approx([0.0024, 0.0172, 0.0117, 0.1285], abs=1.5e-4)
    # The graph's shortcut by hand, with the weights 1/2, 3/4, 1/2 and 1.
    p1, p2, p3, p4 = repeated[1]
    assert each(result, "adjusted_p") == pytest.approx([2 * p1, p2 / 0.75, 2 * p3, p4])


@pytest.mark.parametrize("p", [1e-290, 1e-100, 1e-12, 0.003, 0.4, 0.9, 0.999999])
def test_a_first_look_has_its_sequential_p_in_closed_form(p):
    """At the first look, the nominal p-value is the alpha that is spent."""
    rows = table(f"a,IA,120,{p}", header="hypothesis,analysis,events,p_one_sided")
    expected = {
        "spend_obf()": 2 * stats.norm.sf(stats.norm.isf(p / 2) * math.sqrt(0.6)),
        "spend_power(2)": min(1, p / 0.36),
    }
    for efficacy, level in expected.items():
        design = whole("hierarchy(a)", hypothesis("a", efficacy=efficacy))
        assert each(monitor(design, rows), "sequential_p") == pytest.approx([level], 1e-7, 0)


@pytest.mark.parametrize("z", [4.0, 1.0, 0.0, -1.5])
def test_a_last_look_has_the_level_that_the_bivariate_normal_gives(z):
    def excess(level):
        first = stats.norm.isf(obf(level, 0.45))
        rho = math.sqrt(90 / 190)
        return stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]]).cdf([first, z]) - (1 - level)

    design = whole("hierarchy(a)", hypothesis("a"))
    result = monitor(design, table("a,IA,90,-5", f"a,Final,190,{z}"))
    expected = optimize.brentq(excess, 1e-6, 0.9999, xtol=1e-14)
    assert each(result, "sequential_p") == pytest.approx([expected], rel=1e-5)


@pytest.mark.parametrize("efficacy", ["obrien_fleming()", "pocock()", "spend_at(c(0.2, 1))"])
@pytest.mark.parametrize("sides", [1, 2])
def test_the_bounds_are_those_of_the_design_alone_at_that_level(efficacy, sides):
    question = f"survival() + hypotheses(null = hr == 1, alternative = hr == 0.7, sides = {sides})"
    rule = f"group_sequential(at = c(100, 200), efficacy = {efficacy})"
    alone = seqdsl.loads(f"x <- {question} + errors(alpha = 0.0125) + {rule}")["x"]
    bounds = [
        row["upper"] for row in alone.monitor({"events": [112, 195], "z": [1, 1]}, final=True).path
    ]
    design = whole("holm(a, b)", efficacy=efficacy, sides=sides)
    for shift, status in ((1e-6, "reject"), (-1e-6, "accept")):
        rows = ["a,IA,112,1", "b,IA,100,0", f"a,Final,195,{bounds[1] + shift}", "b,Final,200,0"]
        own = monitor(design, table(*rows)).hypotheses["a"]
        assert [row["upper"] for row in own["path"]] == pytest.approx(bounds, abs=1e-8)
        assert own["status"] == status
        assert own["sequential_p"] == pytest.approx(0.0125, rel=1e-4)
    extreme = monitor(design, table("a,IA,112,1", "a,Final,195,36", "b,IA,100,90"))
    assert each(extreme, "sequential_p")[0] < 1e-280


@pytest.mark.parametrize(
    "procedure",
    ["holm(a, b)", "holm(a, b, look_back = FALSE)", "co_primary(a, b, look_back = FALSE)"],
)
def test_the_adjusted_p_is_the_least_alpha_that_rejects(procedure):
    rows = table("a,IA,95,2.9", "b,IA,104,2.6", "a,Final,204,2.1", "b,Final,198,1.2")
    for index, p in enumerate(each(monitor(whole(procedure), rows), "adjusted_p")):
        for factor, status in ((1.0001, "reject"), (0.9999, "accept")):
            assert (
                each(monitor(whole(procedure, alpha=p * factor), rows), "status")[index] == status
            )


def test_a_rejection_on_an_earlier_analysis_alone_is_said_to_be_one():
    rows = table("a,IA,100,1", "b,IA,100,4", "a,Final,200,3", "b,Final,200,1")
    result = monitor(design := whole("hierarchy(a, b)"), rows)
    assert each(result, "earlier_analysis_alone") == [False, True]
    assert each(result, "crossed_at") == ["Final", "IA"]
    assert "The rejection of H2 at Final rests on its data at IA alone" in text_of(design, result)
    result = monitor(whole("hierarchy(a, b, look_back = FALSE)"), rows)
    assert each(result, "status") == ["reject", "accept"]
    assert result.hypotheses["b"]["sequential_p"] > stats.norm.sf(1)


def test_a_crossing_on_the_far_side_passes_nothing():
    rows = table("a,IA,100,-4", "b,IA,100,4")
    result = monitor(design := whole("hierarchy(a, b)", sides=2), rows)
    assert each(result, "status") == ["reject", "accept"]
    assert each(result, "direction") == ["higher", None]
    assert each(result, "adjusted_p")[1] == 1
    assert "opposite of the effect for which the trial was planned" in text_of(design, result)
    result = monitor(design := whole("co_primary(a, b)", sides=2), rows)
    assert each(result, "status") == ["continue", "continue"]
    assert "H2 crossed its boundary at IA, but is rejected only if" in text_of(design, result)


def test_accept_waits_until_no_alpha_can_help():
    short = hypothesis("b", "c(IA = 100)")
    design = whole("holm(a, b)", hypothesis("a"), short)
    # Its p-value is 0.018 or 0.036, and it may get 0.025 at most.
    for z, status in ((2.1, "continue"), (1.8, "accept")):
        result = monitor(design, table("a,IA,100,0", f"b,IA,100,{z}"))
        assert each(result, "status") == ["continue", status]
    design = whole("co_primary(a, b)", hypothesis("a"), short)
    result = monitor(design, table("a,IA,100,0", "b,IA,100,1.8"))
    assert (result.status, each(result, "status")) == ("complete", ["accept", "accept"])


def test_the_last_analysis_spends_all_by_count_or_by_mark():
    design, whole_level = whole("hierarchy(a, b)"), pytest.approx(stats.norm.isf(0.025))
    result = monitor(design, table("a,IA,200,1.9", "b,IA,100,0", "a,Final,240,5"))
    assert [row["upper"] for row in result.hypotheses["a"]["path"]] == [whole_level]
    assert each(result, "status") == ["accept", "accept"]
    assert "after_last_analysis" in codes(result)
    result = monitor(design, table("a,IA,100,2", "b,IA,100,0"), final=True)
    assert [path[0]["upper"] for path in each(result, "path")] == [whole_level] * 2
    assert (each(result, "status"), result.next) == (["reject", "accept"], None)


def test_minimum_spending_follows_the_named_analysis():
    design = whole("hierarchy(a)", hypothesis("a", more=", spending_time = 'minimum'"))
    for events, time in ((90, 0.45), (180, 0.5)):
        (row,) = monitor(design, table(f"a,IA,{events},1")).hypotheses["a"]["path"]
        assert row["upper"] == pytest.approx(stats.norm.isf(obf(0.025, time)))


def test_a_missing_row_is_warned_of_and_settles_nothing():
    design = whole("holm(a, b)")
    rows = table("a,Final,200,2.243", "b,IA,100,0")
    result = monitor(design, rows)
    assert codes(result) == ["looks_missing"] * 2
    planned = design.hypothesis("a").at_level(0.0125).bounds.efficacy[-1]
    bound = re.search(r"z = ([\d.]+), and whether it crosses", result.warnings[0]["message"])
    assert float(bound[1]) == pytest.approx(planned, abs=1e-4)
    assert each(result, "status") == ["reject", "continue"]
    result = monitor(design, rows, skipped=True)
    assert (each(result, "status"), codes(result)) == (["reject", "accept"], [])
    # A rejected hypothesis needs no further row.
    assert not codes(monitor(design, table("a,IA,100,5", "b,IA,100,0", "b,Final,200,0")))


def test_futility_is_reported_and_decides_nothing():
    design = whole("hierarchy(a, b)", more=", futility = z_bounds(0)")
    result = monitor(design, table("a,IA,100,0.1", "b,IA,100,-0.1"))
    assert each(result, "futility_crossed") == [[], ["IA"]]
    assert (each(result, "status"), codes(result)) == (["continue"] * 2, ["futility_crossed"])
    assert "H2 crossed its futility boundary at IA" in text_of(design, result)


def test_sizes_alone_give_the_bounds_now_and_next():
    design = whole("holm(a, b)")
    result = monitor(design, table("a,IA,100", "b,IA,100", header="hypothesis,analysis,events"))
    own = result.hypotheses["a"]
    assert (result.status, own["status"], own["adjusted_p"]) == ("blinded", "blinded", None)
    planned = design.hypothesis("a").at_level(0.0125).bounds.efficacy
    assert [own["path"][0]["upper"], own["next"]["upper"]] == pytest.approx(planned.tolist())
    assert "gives only the boundaries" in text_of(design, result)


RESPONSE = (
    "r <- two_proportions(control = 0.3) + tested(at = c(IA = 200)) + "
    "hypotheses(null = difference <= 0, alternative = difference >= 0.2)"
)


def test_rows_may_differ_in_form():
    header = "hypothesis,analysis,events,estimate,se,p_one_sided,"
    header += "n_treatment,events_treatment,n_control,events_control"
    rows = ["a,Final,200,,,0.01,,,,", "a,IA,100,0.7,0.2,,,,,", "R,ia,,,,,100,50,100,30"]
    design = whole("holm(a, r)", hypothesis("a"), RESPONSE + "\n")
    result = monitor(design, table(*rows, header=header))
    chi_square = stats.chi2_contingency([[50, 50], [30, 70]], correction=False).statistic
    expected = [-math.log(0.7) / 0.2, stats.norm.isf(0.01), math.sqrt(chi_square)]
    found = [row["statistic"] for path in each(result, "path") for row in path]
    assert (found, codes(result)) == (pytest.approx(expected), [])


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("c,IA,100,1,,", "no hypothesis `c`"),
        ("b,Fnal,100,1,,", "did you mean `Final`"),
        (",IA,100,1,,", "every row names its hypothesis"),
        ("b,Final,100,1,,", "`b` is not tested at Final"),
        ("a,IA,110,1,,", "already has a row at IA, row 1"),
        ("a,Final,90,1,,", "is below that of its analysis before"),
        ("a,Final,100,1,,", "no more information than IA"),
        ("a,Final,,1,300,", "`a` is counted in `events`"),
        ("a,Final,200,,,", "every row needs a statistic"),
        ("b,IA,0,1,,", "is not above 0"),
        ("b,IA,100,high,,", "high"),
        ("b,IA,100,1,50,", "is more than the participants"),
        ("a,Final,200,1,,1", "has no overrun"),
    ],
)
def test_a_bad_row_is_refused_at_its_place(row, cause):
    design = whole("holm(a, b)", hypothesis("a"), hypothesis("b", "c(IA = 100)"))
    with pytest.raises(seqdsl.SeqError, match="<data>:2:") as caught:
        monitor(design, table("a,IA,100,1,,", row, header="hypothesis,analysis,events,z,n,overrun"))
    assert cause in str(caught.value)


def adam(cutoff):
    generator, parts = np.random.default_rng(5), []
    arm = np.array(["Drug", "Placebo"] * 130)
    for code, ratio in (("PFS", 0.5), ("OS", 0.8)):
        time = generator.exponential(np.where(arm == "Drug", 1 / ratio, 1))
        columns = {"AVAL": np.minimum(time, cutoff), "CNSR": (time > cutoff).astype(int)}
        parts.append(pd.DataFrame({"USUBJID": range(260), "PARAMCD": code, "TRT": arm, **columns}))
    return pd.concat(parts)


def reading(code):
    formula = "Surv(AVAL, 1 - CNSR) ~ TRT"
    return f" + columns({formula}, where = PARAMCD == '{code}', control = 'Placebo')"


def test_each_hypothesis_reads_its_own_rows_of_each_file():
    both = hypothesis("a", clause=reading("PFS")), hypothesis("b", clause=reading("OS"))
    design, files = whole("holm(a, b)", *both), [adam(0.6), adam(1.8)]
    result = monitor(design, *files)
    for code, path in zip(("PFS", "OS"), each(result, "path"), strict=True):
        for frame, row in zip(files, path, strict=True):
            arms = [frame[frame.PARAMCD.eq(code) & frame.TRT.eq(x)] for x in ("Placebo", "Drug")]
            times = [stats.CensoredData.right_censored(x.AVAL, x.CNSR == 1) for x in arms]
            assert row["statistic"] == pytest.approx(stats.logrank(*times).statistic)
    assert result.hypotheses["b"]["counts"] == {"Treatment": 130, "Control": 130}
    assert not codes(result)
    assert 'Rows with PARAMCD == "OS"' in text_of(design, result)
    assert codes(monitor(design, files[1])) == ["analysis_in_doubt"]
    assert codes(monitor(design, files[0], files[1].query("PARAMCD == 'PFS'"))) == ["looks_missing"]
    faults = {
        "lacks 1 of the participants": (design, files[0], files[1].iloc[1:]),
        "no row has PARAMCD": (design, files[0].query("PARAMCD == 'PFS'")),
        "the trial ends with Final": (design, *files, files[1]),
        "would read the same rows": (whole("holm(a, b)", clause=reading("OS")), files[0]),
    }
    for cause, arguments in faults.items():
        with pytest.raises(seqdsl.SeqError, match=cause):
            monitor(*arguments)


def test_the_example_gives_json_and_a_first_page_for_the_committee(tmp_path):
    files = (
        ROOT / "examples/oncology-trial.seq",
        ROOT / "examples/trial-monitoring/oncology-ia2.csv",
    )
    outputs = [x for end in ("pdf", "html", "docx") for x in ("-o", tmp_path / f"report.{end}")]
    done = invoke("monitor --json --cutoff 2026-06-30", *files, *outputs)
    found = json.loads(done.stdout)
    assert (done.exit_code, found["cutoff"], found["next"]) == (
        0,
        "2026-06-30",
        {"analysis": "Final"},
    )
    assert found["hypotheses"] == seqdsl.load(files[0])["trial"].monitor(files[1]).hypotheses
    first = pdf_pages(tmp_path / "report.pdf")[0]
    for words in ("Interim analysis 2 of 2", "30 June 2026", "514", "0.770", "Rejected"):
        assert words in first
    assert "has no overrun" in invoke("monitor --overrun", *files).output

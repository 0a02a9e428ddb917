"""Which rows and events are read, and data that could mean two things."""

import math

import pytest
from scipy import stats

import seqdsl
from designs import ERRORS, MEAN, RATE, RESPONSE, ROOT, compiled, invoke, refusal, trial
from seqdsl.monitoring.rules import monitor

LOOKS = "group_sequential(looks = 3, efficacy = spend_obf())"
SURVIVAL = f"survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7) + {LOOKS}"
DIFFERENCE = f"hypotheses(null = difference <= 0, alternative = difference >= 0.2) + {LOOKS}"
MEANS = f"two_means(sd = 1) + {DIFFERENCE}"
PROPORTIONS = f"two_proportions(control = 0.3) + {DIFFERENCE}"
ADAM = """USUBJID,PARAMCD,ITTFL,AGE,ARM,AVAL,CNSR
1,OS,Y,50,Drug,9,0
1,PFS,Y,50,Drug,4,0
2,OS,Y,61,Drug,12,1
2,PFS,Y,61,Drug,6,0
3,OS,Y,70,Drug,7,2
4,OS,Y,45,Placebo,3,0
5,OS,Y,66,Placebo,8,0
6,OS,Y,,Placebo,5,0
7,OS,,58,Placebo,2,0
"""
OS = "Surv(AVAL, 1 - CNSR) ~ ARM, control = 'Placebo'"
ITT = f"columns({OS}, where = PARAMCD == 'OS' & ITTFL == 'Y')"
TWO = "id,arm,y\n1,Treatment,3\n2,Treatment,5\n3,Control,1\n4,Control,2\n"


@pytest.fixture
def read(tmp_path):
    def read_files(texts, *clauses):
        paths = []
        for look, text in enumerate([texts] if isinstance(texts, str) else texts, 1):
            paths.append(tmp_path / f"look{look}.csv")
            paths[-1].write_text(text, "utf-8")
        return monitor(trial(*clauses, ERRORS), *paths)

    return read_files


@pytest.fixture
def refused(read):
    def message(*given):
        with pytest.raises(seqdsl.SeqError) as caught:
            read(*given)
        return str(caught.value)

    return message


def warned(found):
    return [warning["code"] for warning in found.warnings]


def test_an_adam_file_gives_the_log_rank_test_by_hand(read):
    found = read(ADAM, SURVIVAL, ITT)
    # Placebo has the events at 3, 5 and 8, with 3, 3 and 2 of Drug among 6, 5 and 3 at risk.
    expected = [3 / 6, 3 / 5, 2 / 3]
    z = sum(expected) / math.sqrt(sum(e * (1 - e) for e in expected))
    assert found.path[0]["statistic"] == pytest.approx(z, abs=1e-12)
    assert list(found.counts.values()) == [3, 3]
    assert list(found.event_counts.values()) == [1, 3]
    assert (found.data[0]["filtered"], found.data[0]["arms"]) == (3, ["Drug", "Placebo"])


@pytest.mark.parametrize(
    ("where", "sizes", "missing"),
    [
        ("PARAMCD %in% c('os', 'EFS')", [3, 4], []),
        ("PARAMCD != 'PFS' & ITTFL != 'Y' | PARAMCD == 'PFS'", [2, 1], []),
        ("PARAMCD == 'OS' & (AGE < 60 | AGE >= 70)", [2, 2], [9]),
        ("PARAMCD == 'OS' & 60 > AGE", [1, 2], [9]),
    ],
)
def test_where_follows_the_logic_of_r(read, where, sizes, missing):
    found = read(ADAM, SURVIVAL, f"columns({OS}, where = {where})")
    assert (list(found.counts.values()), found.data[0]["missing_rows"]) == (sizes, missing)
    assert ("value_not_found" in warned(found)) == ("EFS" in where)


@pytest.mark.parametrize("where", ["open('x') == 1", "AVAL + 1 > 2", "ITTFL", "PARAMCD < 'OS'"])
def test_where_takes_nothing_but_comparisons(where):
    assert "`where`" in refusal(SURVIVAL, ERRORS, f"columns({OS}, where = {where})")


@pytest.mark.parametrize("name", ["CNSR", "censored", "os_censor"])
def test_a_censoring_flag_cannot_stand_for_the_event(read, refused, name):
    data = f"time,{name},arm\n1,0,Control\n2,1,Control\n3,1,Treatment\n4,1,Treatment\n"
    bare = f"columns(Surv(time, {name}) ~ arm)"
    assert f"write `1 - {name}`" in refused(data, SURVIVAL, bare)
    study = compiled(f"trial <- {SURVIVAL} + {ERRORS} + {bare}")
    assert f"write `1 - {name}`" in study.warnings[0].hint
    meant = read(data, SURVIVAL, f"columns(Surv(time, {name} == 1) ~ arm)")
    assert list(meant.event_counts.values()) == [2, 1]


@pytest.mark.parametrize(
    ("data", "clauses", "words"),
    [
        (ADAM, (SURVIVAL, f"columns({OS})"), ["rows 2, 3", 'where = PARAMCD == "OS"']),
        (ADAM, (SURVIVAL, ITT.replace("'OS'", "'DEATH'")), ["no row has", "it holds OS, PFS"]),
        (ADAM, (SURVIVAL, ITT.replace("AVAL", "TIME")), ["no column `TIME`", "AGE, ARM, AVAL"]),
        (ADAM, (SURVIVAL, ITT, "stratified('age')"), ["stratified by age", "strata(...)"]),
        (TWO + "4,Control,2\n", (MEANS,), ["participant 4 is in rows 5, 6"]),
        (TWO + "Total,,11\n", (MEANS,), ["row 6", "sums up"]),
        ("id,y\n1,3\n2,5\nMean,4\n", (MEAN, "sprt()"), ["row 4", "sums up"]),
        ("id,y\n1,3\n2,5\n,4\n", (MEAN, "sprt()"), ["row 4", "no identifier"]),
        ("y,Freq\n1,4\n0,9\n", (RESPONSE, "fixed() + columns(y)"), ["count = Freq", "FALSE"]),
        ("y,years\n1,0.5\n0,2\n", (RATE, "sprt() + columns(y)"), ["exposure = years"]),
        ("id,y\n1,1\n2,2\n", (RESPONSE, "sprt()"), ["y == 2"]),
        ("id;y\n1;963\n2;1,521\n", (MEAN, "sprt()"), ["`1,521` is ambiguous"]),
        ("w;y\n0,5;963\n2,25;1.521\n", (MEAN, "sprt() + columns(y)"), ["`1.521` is ambiguous"]),
        (
            TWO.replace("Treatment", "Low"),
            (
                MEANS.replace("sd = 1", "sd = 1, arms = c('High', 'Control')"),
                "columns(y ~ arm, control = 'Control')",
            ),
            ["`Low` is not an arm", "treatment ="],
        ),
        (
            [
                TWO,
                "id,arm,y\n" + "".join(f"{i},Treatment,{i}\n1{i},Control,1\n" for i in (5, 6, 7)),
            ],
            (MEANS,),
            ["lacks 4"],
        ),
        ([TWO, TWO.replace("1,T", "5,T") + "6,Control,0\n"], (MEANS,), ["lacks 1", "before: 1"]),
        (
            [TWO, TWO.replace("2,Treatment", "2,Control") + "5,Treatment,0\n"],
            (MEANS,),
            ["not in the arm"],
        ),
        (
            [TWO.replace("Treatment", "Low"), TWO.replace("Treatment", "High") + "5,Control,0\n"],
            (MEANS, "columns(y ~ arm, control = 'Control')"),
            ["High and Control at this look"],
        ),
    ],
)
def test_data_that_could_mean_two_things_are_refused(refused, data, clauses, words):
    message = refused(data, *clauses)
    assert [each for each in words if each not in message] == []


def test_what_the_design_says_outright_is_read(read):
    clean = read(TWO, MEANS).path
    repeated = TWO.replace("2,T", "1,T")
    assert read(repeated, MEANS, "columns(y ~ arm, id = FALSE)").path == clean
    declared = MEANS.replace("sd = 1", "sd = 1, arms = c('High', 'Control')")
    low = TWO.replace("Treatment", "Low")
    assert read(low, declared, "columns(y ~ arm, treatment = 'Low')").path == clean
    assert read(TWO.replace("id", "count"), MEANS, "columns(y ~ arm, count = FALSE)").path == clean
    assert read(TWO.replace(",y", ",z"), MEANS, "columns(z ~ arm)").path == clean


def test_a_changed_result_gets_a_warning(read):
    found = read([TWO, TWO.replace("Control,2", "Control,7") + "5,Control,0\n"], MEANS)
    assert "results_changed" in warned(found)


def test_frequencies_give_pearsons_test(read):
    table = "arm,y,freq\nTreatment,1,30\nTreatment,0,20\nControl,1,18\nControl,0,32\n"
    found = read(table, PROPORTIONS, "columns(y ~ arm, count = freq)")
    pearson = stats.chi2_contingency([[30, 20], [18, 32]], correction=False).statistic
    assert (found.n, found.path[0]["statistic"] ** 2) == (100, pytest.approx(pearson))


@pytest.mark.parametrize(
    ("yes", "no", "columns"),
    [
        ("1.00", "0.00", "y"),
        ("Checked", "Unchecked", "y"),
        ("2", "1", "y == 2"),
        ("0", "3", "1 - y"),
    ],
)
def test_flags_as_databases_write_them(read, yes, no, columns):
    found = read(f"y\n{no}\n{yes}\n{no}\n", RESPONSE, f"sprt() + columns({columns})")
    assert found.path == read("y\n0\n1\n0\n", RESPONSE, "sprt()").path


@pytest.mark.parametrize("mark", ";|")
def test_another_separator_in_a_column_of_notes(read, mark):
    noted = "".join(f"{row},a{mark}b{mark}c{mark}d{mark}e\n" for row in TWO.splitlines()[1:])
    found = read("id,arm,y,notes\n" + noted, MEANS, "columns(y ~ arm)")
    assert found.path == read(TWO, MEANS).path


def test_stray_quotation_marks_get_a_warning(read):
    found = read('y,note\n1,"tall\n2,\n3,6 ft 2"\n4,\n', MEAN, "sprt() + columns(y)")
    assert warned(found) == ["rows_joined"]
    assert "rows 2 to 4" in found.warnings[0]["message"]


def test_a_look_of_the_ratio_test_waits_for_its_exposure(read):
    data = "y,t\n1,0.75\n3,1.5\n0,1\n2,1.25\n1,0.5\n"
    found = read(data, RATE, "sprt(group = 2) + columns(y, exposure = t)")
    # The Poisson log likelihood ratio of a rate of 3 against 2.
    by_hand = [(n, pytest.approx(s * math.log(1.5) - n)) for n, s in ((2.25, 4), (4.5, 6))]
    assert [(look["n"], look["statistic"]) for look in found.path] == by_hand
    assert (found.next["observations"], found.data[0]["pending"]) == (1.5, 1)


def test_a_fixed_test_with_exposure_is_the_exact_poisson_test(read):
    found = read("y,t\n15,4.5\n18,6\n", RATE, "fixed(n = 10) + columns(y, exposure = t)")
    assert found.inference["p_value"] == pytest.approx(stats.poisson.sf(32, 2 * 10.5))
    assert (found.status, found.n) == ("reject", 10.5)


def test_exact_looks_with_exposure_keep_the_level(read):
    rule = "group_sequential(at = c(10, 20), efficacy = spend_pocock()) + columns(y, exposure = t)"
    first, last = read("y,t\n22,11.5\n20,9\n", RATE, rule).path
    counts = range(int(first["upper"]))
    later = stats.poisson.pmf(counts, 23) @ stats.poisson.sf(
        [last["upper"] - 1 - s for s in counts], 18
    )
    assert (first["n"], last["n"]) == (11.5, 20.5)
    assert 0.035 < stats.poisson.sf(first["upper"] - 1, 23) + later <= 0.05


def test_the_report_opens_with_what_was_read(tmp_path):
    folder = ROOT / "examples" / "adam"
    result = invoke(
        "monitor", folder / "trial.seq", folder / "adtte1.xpt", "-o", tmp_path / "r.html"
    )
    opening = " ".join(result.output.split()).partition("at each analysis")[0]
    for words in ("adtte1.xpt", 'PARAMCD == "OS"', "an event where CNSR is 0", "Placebo 239 89"):
        assert words in opening
    assert "Number at risk" in (tmp_path / "r.html").read_text("utf-8")

import math

import openpyxl
import pytest

import seqdsl
from designs import ERRORS, HALL, MEAN, RATE, RESPONSE, trial
from seqdsl.monitoring.rules import monitor

ARMS = """two_means(sd = 1, arms = c("Médicament", "Placebo")) +
  hypotheses(null = difference <= 0, alternative = difference >= 1)"""
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
LOOKS = "group_sequential(looks = 2, efficacy = spend_obf())"
ROWS = [
    ("Médicament", 1.5),
    ("Placebo", -0.25),
    ("Médicament", 2.0),
    ("Placebo", 0.75),
    ("Placebo", 1.125),
]
CLEAN = "arm,y\n" + "".join(f"{arm},{y:g}\n" for arm, y in ROWS)
NUMBERED = "".join(f'"{i}","{arm}",{y:g}\n' for i, (arm, y) in enumerate(ROWS, 1))


@pytest.fixture
def read(tmp_path):
    def read_file(content, *clauses):
        path = tmp_path / "data.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return monitor(trial(*(clauses or (ARMS, ERRORS, LOOKS))), path)

    return read_file


SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "stated separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Interim data\n\n" + CLEAN,
    "title from a spreadsheet": "Interim data,\n,\n" + CLEAN + ",\n",
    "empty rows and spaces": CLEAN.replace("\n", " \n\n").replace(",", " , "),
    "letter case": CLEAN.upper(),
    "write.csv": '"","arm","y"\n' + NUMBERED,
    "write.table": '"arm","y"\n' + NUMBERED,
    "typographic minus": CLEAN.replace("-", "−"),
    "missing values": CLEAN + "Placebo,NA\nMédicament,.\n,3\n",
}


@pytest.mark.parametrize("name", SAVED)
@pytest.mark.parametrize("columns", ["label('any')", "columns(Y ~ Arm)"])
def test_saved_files_give_the_clean_result(read, name, columns):
    found = read(SAVED[name], ARMS, ERRORS, LOOKS, columns)
    assert (found.path, found.n) == (read(CLEAN).path, 5)
    assert found.data[0]["missing_rows"] == ([7, 8, 9] if name == "missing values" else [])
    assert [warning["code"] for warning in found.warnings] == ["missing"] * (
        name == "missing values"
    )


def test_a_workbook_and_python_data_give_the_clean_result(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Interim data"], [], ["Arm", "Y"], *ROWS):
        book.active.append(row)
    book.create_sheet("Empty")
    book.save(tmp_path / "data.xlsx")
    design = trial(ARMS, ERRORS, LOOKS)
    columns = dict(zip(("arm", "y"), zip(*ROWS, strict=True), strict=True))
    assert (
        monitor(design, tmp_path / "data.xlsx").path
        == monitor(design, columns).path
        == read(CLEAN).path
    )


def test_a_workbooks_sheet_is_found_however_the_column_name_is_saved(read, tmp_path):
    book = openpyxl.Workbook()
    for row in (["Arm", "Weight gain"], *ROWS):
        book.active.append(row)
    book.create_sheet("Notes").append(["Cut on Monday"])
    book.save(tmp_path / "data.xlsx")
    design = trial(ARMS, ERRORS, LOOKS, "columns(weight_gain ~ arm)")
    assert monitor(design, tmp_path / "data.xlsx").path == read(CLEAN).path


def test_one_column_with_decimal_commas_is_not_two_columns(read):
    clauses = MEAN, ERRORS, "sprt()"
    assert (
        read("y\n1,5\n2,25\n3,5\n", *clauses).path
        == monitor(trial(*clauses), [1.5, 2.25, 3.5]).path
    )


def test_yes_and_no_in_any_spelling(read):
    clauses = RESPONSE, ERRORS, "sprt()"
    assert (
        read("r\nYes\nno\nFALSE\n1\nn\n", *clauses).path
        == monitor(trial(*clauses), [1, 0, 0, 1, 0]).path
    )


def test_preferences_as_codes_or_as_arm_and_grade(read):
    codes = read("response\nA\na\n0\nb\nB\na\n", HALL, ERRORS, "sprt()")
    named = "preferred,grade\nA,strong\na,Weak\nnone,\nB,weak\nb,strong\nA,weak\n"
    assert read(named, HALL, ERRORS, "sprt()").path == codes.path
    assert list(codes.counts.values()) == [1, 1, 2, 1, 1]


def test_an_order_effect_reads_the_order(read):
    design = HALL.replace("0.5))", "0.5), order_effect = 0.1)")
    found = read("y,order\nA,A\nA,B\n", design, ERRORS, "sprt()", "columns(y, first = order)")
    assert found.path[-1]["statistic"] == pytest.approx(math.log(0.9 / 0.6 * 0.7 / 0.4))


@pytest.mark.parametrize(
    ("content", "design", "message"),
    [
        ('y\n12\n"1,234"\n', MEAN, "row 3, column `y`: `1,234` is ambiguous"),
        ("y\n12\n1,234\n", MEAN, "row 3, column `y`: `1,234` is ambiguous"),
        ("id;y\n1;963\n2;1.521\n", MEAN, "row 3, column `y`: the point"),
        ("id;y\n1;2,5\n2;1.5\n", MEAN, "row 3, column `y`: the point"),
        ("y\nlost\n2\n", MEAN, "row 2, column `y`: `lost` is not a number"),
        ("y\n1\n1e999\n", MEAN, "row 3, column `y`: `1e999` is too large"),
        ("y\n1\n<5\n", MEAN, "row 3"),
        ("3\n4\n", MEAN, "no header"),
        ("", MEAN, "empty"),
        ("x,y\n1,2\n", MEAN, "columns(y)"),
        ("id,y\n1,2\n2,3,5\n3,1\n", MEAN, "row 3 has 3 values"),
        ("y\n1\n2\n", RESPONSE, "row 3, column `y`: `2` is not yes or no"),
        ("y\n1.5\n", RATE, "not a whole number"),
        ("A\nb\na\n", HALL, "looks like data"),
        ("y\nA\nc\n", HALL, "row 3"),
        (CLEAN + "Placebbo,1\n", ARMS, "row 7, column `arm`: `Placebbo` is not an arm"),
        ("time,event,arm\n-1,1,Control\n", SURVIVAL, "negative time"),
        ("time,event,arm\n1,2,Control\n", SURVIVAL, "not yes or no"),
        ("time,event,arm\n1,0,Control\n2,0,Treatment\n", SURVIVAL, "no events"),
        ("events,z\n50,1\n40,2\n", SURVIVAL, "row 3, column `events`"),
        ("events,z\n50,NA\n", SURVIVAL, "row 2, column `z`"),
        (b"PK\x03\x04broken", MEAN, "workbook"),
    ],
)
def test_bad_data_are_refused_with_their_place(read, content, design, message):
    with pytest.raises(seqdsl.SeqError) as caught:
        read(content, design, ERRORS, LOOKS if design in (ARMS, SURVIVAL) else "sprt()")
    assert message in str(caught.value)

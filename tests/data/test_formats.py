"""Every format gives the result of the same rows in a plain CSV file."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import seqdsl
from designs import ERRORS, MEAN, trial
from seqdsl.data import native
from seqdsl.monitoring.rules import monitor

SAVED = Path(__file__).with_name("saved")
DESIGN = """two_means(sd = 1, arms = c("Médicament", "Placebo")) + columns(AVAL ~ ARM) +
  hypotheses(null = difference <= 0, alternative = difference >= 1) +
  group_sequential(looks = 2, efficacy = spend_obf())"""
ARMS = ["Médicament", "Placebo", "Médicament", "Placebo", "Placebo"]
VALUES = [1.5, -0.25, 2.0, 0.75, 1.125]
FRAME = pd.DataFrame(
    {"USUBJID": list("abcdef"), "ARM": [*ARMS, "Placebo"], "AVAL": [*VALUES, None]}
)
WRITERS = {
    "xpt": lambda frame, path: pyreadstat.write_xport(frame, path, file_format_version=5),
    "v8.xpt": pyreadstat.write_xport,
    "sav": pyreadstat.write_sav,
    "zsav": lambda frame, path: pyreadstat.write_sav(frame, path, compress=True),
    "dta": pyreadstat.write_dta,
    "old.dta": lambda frame, path: frame.to_stata(path, version=114, write_index=False),
    "parquet": pd.DataFrame.to_parquet,
}


def read(data):
    return monitor(trial(DESIGN, ERRORS), data)


def refused(data):
    with pytest.raises(seqdsl.SeqError) as caught:
        read(data)
    return str(caught.value)


def assert_clean(found, missing):
    assert found.path == read({"ARM": ARMS, "AVAL": VALUES}).path
    assert found.data[0]["missing_rows"] == missing


@pytest.mark.parametrize("ending", WRITERS)
def test_each_format_is_read_and_left_unchanged(ending, tmp_path):
    WRITERS[ending](FRAME, str(path := tmp_path / f"data.{ending}"))
    before = path.read_bytes()
    assert_clean(read(path), [6])
    assert path.read_bytes() == before


@pytest.mark.parametrize("ending", ["sas7bdat", "xpt"])
def test_sas_files_with_padded_texts_and_special_missing_values(ending, tmp_path):
    # The content decides the format, whatever the name.
    assert_clean(read(shutil.copy(SAVED / f"rows.{ending}", tmp_path / "export")), [6, 7, 8])


def test_a_transport_file_in_a_western_encoding(tmp_path):
    content = (SAVED / "rows.xpt").read_bytes()
    western = content.replace("Médicament".encode(), "Médicament ".encode("cp1252"))
    assert western != content
    (tmp_path / "data.xpt").write_bytes(western)
    assert_clean(read(tmp_path / "data.xpt"), [6, 7, 8])


@pytest.mark.parametrize("ending", ["sav", "dta"])
def test_coded_arms_are_known_by_their_labels(ending, tmp_path):
    coded = FRAME.assign(ARM=np.where(FRAME.ARM == "Placebo", 1, 2).astype("int32"))
    labels = {"ARM": {1: "Placebo", 2: "Médicament"}}
    WRITERS[ending](coded, str(path := tmp_path / f"data.{ending}"), variable_value_labels=labels)
    assert_clean(read(path), [6])


def test_a_value_that_spss_declares_missing_is_missing(tmp_path):
    path = str(tmp_path / "data.sav")
    pyreadstat.write_sav(FRAME.fillna({"AVAL": 999}), path, missing_ranges={"AVAL": [999]})
    assert_clean(read(path), [6])


@pytest.mark.parametrize(
    "data",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.astype({"ARM": "category"}).set_axis(list("uvwxyz")),
        pl.from_pandas(FRAME),
        pl.from_pandas(FRAME).to_arrow(),
        {"ARM": FRAME.ARM, "AVAL": np.ma.masked_equal([*VALUES, 999], 999)},
    ],
    ids=["pandas", "nullable", "category", "polars", "arrow", "masked"],
)
def test_python_data(data):
    assert_clean(read(data), [6])


@pytest.mark.parametrize("ending", ["xpt", "sav", "dta", "parquet", "sas7bdat"])
@pytest.mark.parametrize("share", [0.05, 0.83])
def test_a_file_that_is_cut_off_is_refused(ending, share, tmp_path):
    path = tmp_path / f"data.{ending}"
    if ending == "sas7bdat":
        shutil.copy(SAVED / "rows.sas7bdat", path)
    else:
        WRITERS[ending](pd.concat([FRAME] * 50, ignore_index=True), str(path))
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    assert "damaged or cut off" in refused(path)


def test_a_reader_that_crashes_gives_a_message(monkeypatch):
    monkeypatch.setattr(native, "_START", "import os; os._exit(139)")
    assert "cannot be read as a SAS transport file" in refused(SAVED / "rows.xpt")


def test_parquet_without_pyarrow_gives_the_install_command(tmp_path, monkeypatch):
    FRAME.to_parquet(tmp_path / "data.parquet")
    monkeypatch.setattr(native, "find_spec", lambda name: None)
    assert "pip install pyarrow" in refused(tmp_path / "data.parquet")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("data.rds", b"\x1f\x8b\x08\x00", "an R data file (.rds)"),
        ("data.xpt", b"**COMPRESSED** **COMPRESSED**", "CPORT"),
        ("data.csv", b"%PDF-1.7", "a PDF file"),
    ],
)
def test_another_format_is_named(name, content, words, tmp_path):
    (tmp_path / name).write_bytes(content)
    assert words in refused(tmp_path / name)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.title = "Data"
    for row in (("ARM", "AVAL"), *zip(ARMS, VALUES, strict=True)):
        book.active.append(row)
    return book


def saved(book, folder):
    book.save(folder / "data.xlsx")
    return folder / "data.xlsx"


def codes(found):
    return [warning["code"] for warning in found.warnings]


def test_a_hidden_sheet_and_a_dictionary_are_passed_over(book, tmp_path):
    old = book.create_sheet("Old", 0)
    old.append(["ARM", "AVAL"])
    old.append(["Placebo", 9])
    old.sheet_state = "hidden"
    described = book.create_sheet("Sheet 3", 1)
    for row in (("Name", "Meaning"), ("ARM", "Assigned arm"), ("AVAL", "Change")):
        described.append(row)
    found = read(saved(book, tmp_path))
    assert_clean(found, [])
    assert found.data[0]["sheet"] == "Data"


def test_two_sheets_of_data_are_refused(book, tmp_path):
    book.copy_worksheet(book.active)
    assert "any of the sheets Data, Data Copy" in refused(saved(book, tmp_path))


def test_hidden_rows_are_read_with_a_warning(book, tmp_path):
    book.active.row_dimensions[3].hidden = True
    found = read(saved(book, tmp_path))
    assert_clean(found, [])
    assert codes(found) == ["hidden_rows"]


@pytest.mark.parametrize("fault", ["#DIV/0!", "#N/A"])
def test_an_error_cell_is_refused(book, tmp_path, fault):
    book.active["B4"] = fault
    assert f"row 4, column `AVAL`: the cell is the spreadsheet error `{fault}`" in refused(
        saved(book, tmp_path)
    )


def test_a_stray_cell_in_the_far_corner_is_no_row(book, tmp_path):
    book.active["XFD1048576"] = "x"
    found = read(saved(book, tmp_path))
    assert_clean(found, [])
    assert codes(found) == ["stray_cells"]


def test_an_empty_row_in_one_column_is_a_missing_value(tmp_path):
    (tmp_path / "data.csv").write_text("y\n1\n2\n\n3\n")
    found = monitor(trial(MEAN, ERRORS, "sprt()"), tmp_path / "data.csv")
    assert (found.data[0]["missing_rows"], codes(found)) == ([4], ["missing"])

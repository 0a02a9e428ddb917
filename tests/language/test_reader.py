import codecs

import pytest

import seqdsl
from designs import SMALL, compiled, compiled_file

TEXT = SMALL.replace("trial <- ", 'trial <- design("Étude à 5 €") +\n  ') + "\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_saved_files_read_like_clean_ones(tmp_path, encoding, ending):
    path = tmp_path / "trial.seq"
    path.write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert compiled_file(path)["trial"].design == compiled(TEXT)["trial"].design


def test_text_pasted_from_word_reads_as_meant():
    pasted = TEXT.replace('("', "(“").replace('")', "”)").replace("<=", "≤").replace(">=", "≥")
    pasted = pasted.replace(" + ", "\u00a0+\u200b ").replace("<-", "<−")
    assert compiled(pasted)["trial"].design == compiled(TEXT)["trial"].design


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04....", "Word"),
        (b"{\\rtf1 trial}", "RTF"),
        (bytes(range(256)), "not text"),
        (codecs.BOM_UTF16_LE + b"x\x00y", "not text"),
        (b"#" * 1_000_001, "limit of 1,000,000"),
        (b"", "no design"),
    ],
    ids=["docx", "rtf", "binary", "cut", "huge", "empty"],
)
def test_other_files_get_a_message(tmp_path, content, message):
    path = tmp_path / "trial.seq"
    path.write_bytes(content)
    with pytest.raises(seqdsl.SeqError, match=message):
        seqdsl.load(path)


def test_a_missing_file_and_a_folder_get_a_message(tmp_path):
    with pytest.raises(seqdsl.SeqError, match="no such file"):
        seqdsl.load(tmp_path / "absent.seq")
    with pytest.raises(seqdsl.SeqError, match="folder"):
        seqdsl.load(tmp_path)


def test_deep_brackets_are_refused_at_the_first_one_too_many():
    with pytest.raises(seqdsl.SeqError, match=r":1:5\d: .*nest"):
        seqdsl.loads("x <- " + "(" * 200_000 + "1" + ")" * 200_000)

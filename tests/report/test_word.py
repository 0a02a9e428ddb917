import zipfile

import docx
import pytest
from docx.shared import Pt

import seqdsl
from designs import ERRORS, RESPONSE, SMALL
from seqdsl.report.word.equations import equation

TITLE = "<w:p> & {{ 7 * 7 }} Łódź"


@pytest.fixture(scope="module")
def word(tmp_path_factory):
    study = seqdsl.loads(f'trial <- design("{TITLE}") + {RESPONSE} + {ERRORS} + sprt(max_n = 40)')
    return docx.Document(study.render(tmp_path_factory.mktemp("word") / "out.docx"))


def texts(word, style):
    return [each.text for each in word.paragraphs if each.style.name == style]


def test_headings_captions_and_references_are_words_own(word):
    assert texts(word, "Title") == [TITLE]
    assert "1\u2002Hypotheses" in texts(word, "Heading 1")
    assert texts(word, "Caption")[0].startswith("Table\u00a01. ")
    codes = [code.split() for code in word.element.xpath("//w:instrText/text()")]
    assert sum(code[0] == "SEQ" for code in codes) == len(texts(word, "Caption"))
    targets = {code[1] for code in codes if code[0] == "REF"}
    assert targets and targets <= set(word.element.xpath("//w:bookmarkStart/@w:name"))
    assert len(word.element.xpath("//w:numPr")) == len(texts(word, "List Number")) > 2


def test_tables_are_text_with_repeating_headers_and_figures_are_sharp(word):
    tables = [table for table in word.tables if table._tbl.xpath("w:tr[1]/w:trPr/w:tblHeader")]
    assert len(tables) == sum(text.startswith("Table") for text in texts(word, "Caption"))
    assert any("Accept" in cell.text for cell in tables[0].rows[0].cells)
    images = [part.image for part in word.part.package.image_parts]
    assert len(images) == len(word.inline_shapes) > 2
    assert min(image.px_width for image in images) / word.inline_shapes[0].width.inches >= 300


def test_a_formula_keeps_its_structure():
    made = equation(r"z = \frac{\sum_j (d_j - e_j)}{\sqrt{\bar{x}^2}}")
    shape = [e.tag.split("}")[1] for e in made.iter()]
    assert [t for t in shape if t in ("f", "nary", "d", "rad", "acc")] == [
        "f",
        "nary",
        "d",
        "rad",
        "acc",
    ]
    assert "".join(made.itertext()).startswith("z=jdj−ej")


def test_a_reference_gives_its_styles_and_none_of_its_content(tmp_path):
    house = docx.Document()
    house.styles["Heading 1"].font.size = Pt(31)
    house.styles["Caption"].delete()
    house.sections[0].header.paragraphs[0].text = "House header"
    house.add_comment(house.add_paragraph("confidential").runs, "confidential")
    house.core_properties.subject = "confidential"
    house.save(tmp_path / "house.docx")
    path = seqdsl.loads(SMALL).render(tmp_path / "o.docx", reference_docx=tmp_path / "house.docx")
    made = docx.Document(path)
    assert made.styles["Heading 1"].font.size == Pt(31) and texts(made, "Caption")
    assert made.sections[0].header.paragraphs[0].text == "House header"
    with zipfile.ZipFile(path) as archive:
        assert not any(b"confidential" in archive.read(name) for name in archive.namelist())


def test_a_reference_that_is_no_word_file_is_refused(tmp_path):
    (tmp_path / "house.docx").write_text("text")
    with pytest.raises(seqdsl.SeqError, match="not a Word document"):
        seqdsl.loads(SMALL).render(tmp_path / "o.docx", reference_docx=tmp_path / "house.docx")

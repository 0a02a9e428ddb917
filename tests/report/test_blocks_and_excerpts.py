import re

import docx
import pytest
from pieces import document, lines, section, table, written

from designs import pdf_pages
from seqdsl.report.markdown import as_markdown
from seqdsl.report.terminal import as_text


def test_text_parts_the_blocks_of_a_table():
    content = document(table(6, block=3))
    assert re.search(r"row1 .*\nrow2 .*\n\nrow3 .*\nrow4", as_text(content, 80))
    assert "cell2 |\n|  |  |\n| row3" in as_markdown(content)


def test_no_page_of_a_pdf_ends_inside_a_block(tmp_path):
    pages = pdf_pages(written(document(section(1, table(105, block=7))), tmp_path / "o.pdf"))
    counts = [len(re.findall(r"row\d", page)) for page in pages]
    assert len(counts) > 2 and sum(counts) == 105 and not any(count % 7 for count in counts)


def test_word_rules_off_each_block_and_keeps_it_whole(tmp_path):
    word = docx.Document(written(document(section(1, table(20, block=5))), tmp_path / "o.docx"))
    cells = [row.cells[0] for row in word.tables[0].rows]
    ends = ["row4", "row9", "row14"]
    assert [c.text for c in cells if c._tc.xpath(".//w:tcBorders")] == ["Heading", *ends]
    assert [c.text for c in cells if not c.paragraphs[0].paragraph_format.keep_with_next] == ends


def test_an_excerpt_has_no_title_block_and_no_contents(tmp_path):
    content = document(section(1, *lines(2)), section(2, *lines(2)), excerpt=True)
    page = written(content, tmp_path / "o.html").read_text("utf-8").partition("<body")[2]
    (printed,) = pdf_pages(written(content, tmp_path / "o.pdf"))
    word = docx.Document(written(content, tmp_path / "o.docx"))
    for text in (page, printed, " ".join(each.text for each in word.paragraphs)):
        assert "Part1" in text and "Own title" not in text and "Contents" not in text
    assert "ID-7" in printed


def test_a_pdf_of_five_pages_has_contents_even_as_an_excerpt(tmp_path):
    content = document(section(1, *lines(70)), section(2, *lines(70)), excerpt=True)
    assert re.search(
        r"Contents.*Part1.*Part2", pdf_pages(written(content, tmp_path / "o.pdf"))[0], re.S
    )


def test_a_table_of_few_columns_is_narrow_only_if_its_cells_are_short(tmp_path):
    content = document(table(2), table(2, number=2, cell="many words " * 5))
    page = written(content, tmp_path / "o.html").read_text("utf-8")
    assert re.findall(r'<div class="(table.*?)"', page) == ["table narrow", "table"]


@pytest.mark.parametrize("before", [21, 22, 23, 24])
def test_a_first_block_that_does_not_fit_starts_the_next_page(before, tmp_path):
    content = document(section(1, *lines(before), table(42, block=7)))
    pages = pdf_pages(written(content, tmp_path / "o.pdf"))
    assert not any(len(re.findall(r"row\d", page)) % 7 for page in pages)
    assert all("row0" in page for page in pages if "Rows." in page)

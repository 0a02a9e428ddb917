import re

import pytest
from pieces import document, figure, lines, section, table, written

from designs import pdf_pages
from seqdsl.report.templates import Templates


def printed(tmp_path, *sections, **options):
    return pdf_pages(written(document(*sections), tmp_path / "o.pdf", **options))


def exhibits(page):
    return re.findall(r"((?:Figure|Table) \d)\.", page)


@pytest.mark.parametrize("house", ["", "@page { margin-top: 3.5cm }"])
def test_text_fills_the_room_that_figures_do_not_fit_in(tmp_path, house):
    (tmp_path / "house").mkdir()
    (tmp_path / "house" / "house.css").write_text(house)
    first = section(1, *lines(15), figure(1), figure(2))
    pages = printed(
        tmp_path, first, section(2, *lines(20, "later")), templates=Templates(tmp_path / "house")
    )
    assert "later 3." in pages[0]
    assert [exhibits(page) for page in pages[:2]] == [[], ["Figure 1", "Figure 2"]]
    assert re.findall(r"later (\d+)", " ".join(pages)) == [str(n) for n in range(20)]


def test_many_figures_do_not_float_into_the_next_section(tmp_path):
    first = section(1, *lines(15), *map(figure, (1, 2, 3)))
    pages = printed(tmp_path, first, section(2, *lines(20, "later")))
    assert re.search("Figure 3.*Part2", " ".join(pages))


def test_a_figure_keeps_its_place_where_the_gap_is_small(tmp_path):
    pages = printed(tmp_path, section(1, *lines(23), figure(), *lines(9, "later")))
    assert "line 22." in pages[0] and "later" not in pages[0]


def test_a_small_figure_does_not_overtake_a_tall_one(tmp_path):
    body = (*lines(15), figure(1), figure(2, tall=False), *lines(20, "later"))
    pages = printed(tmp_path, section(1, *body))
    assert "later 0." in pages[0] and exhibits(" ".join(pages)) == ["Figure 1", "Figure 2"]


def test_a_figure_that_nothing_can_pass_stays_with_its_heading(tmp_path):
    pages = printed(tmp_path, section(1, *lines(15)), section(2, figure()), section(3, *lines(20)))
    assert re.search("Part2.*Figure 1.*Part3", pages[1])


def test_the_contents_give_the_page_that_a_figure_moved_to(tmp_path):
    parts = [section(n, *lines(11, f"in{n}"), figure(n), figure(n + 4)) for n in range(1, 5)]
    pages = printed(tmp_path, section(9, *lines(2)), *parts, section(8, *lines(30)))
    listed = dict(re.findall(r"(Figure \d) Drawn[. ]+(\d+)", pages[0]))
    found = {name: str(n) for n, page in enumerate(pages, 1) for name in exhibits(page)}
    assert listed == found and len(found) == 8


def test_a_table_says_that_it_is_continued_on_each_later_page_and_on_no_other(tmp_path):
    body = (*lines(24), table(60), *lines(30, "later"))
    pages = printed(tmp_path, section(1, *body))
    assert [("row" in page, "Table 1 (continued)" in page) for page in pages] == [
        (False, False),
        (True, False),
        (True, True),
        (False, False),
    ]
    assert "Heading Other" in pages[2]


def test_a_short_last_section_is_not_alone_on_its_page(tmp_path):
    pages = printed(tmp_path, section(1, *lines(24)), section(2, *lines(3, "closing")))
    assert len(pages) == 2 and re.search("line 23.*Part2.*closing 2", pages[1])


def test_a_heading_does_not_end_a_page(tmp_path):
    pages = printed(tmp_path, section(1, *lines(23)), section(2, table(7), *lines(20)))
    assert re.search("Part2.*Table 1", pages[1])


def test_a_long_contents_list_starts_on_the_first_page(tmp_path):
    parts = [section(n, *lines(3, f"in{n}")) for n in range(2, 36)]
    pages = printed(tmp_path, section(1, *lines(12)), *parts)
    assert re.search("Contents.*Part2", pages[0]) and "Part35" in pages[1]

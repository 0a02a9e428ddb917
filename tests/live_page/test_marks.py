"""Which numbers are marked. Here [old>new] is one that moved, and [>new] one that came."""

import re

import pytest

from designs import ERRORS, RESPONSE, ROOT, compiled
from seqdsl.preview.marks import marked
from seqdsl.preview.sentences import marked_text
from seqdsl.publishing import protocol_document
from seqdsl.report.document import (
    Facts,
    Paragraph,
    Run,
    Section,
    Steps,
    TableBlock,
    TableColumn,
    walk,
)
from seqdsl.report.table_layout import groups
from seqdsl.report.templates import standard


def shown(text):
    return "".join(run.text if run.was is None else f"[{run.was}>{run.text}]" for run in text)


def unmarked(expected):
    return re.sub(r"\[.*?>(.*?)\]", r"\1", expected)


def rich(text):
    return (Run(text),) if text else ()


def lines(blocks):
    found = []
    for block in walk(blocks):
        if isinstance(block, Paragraph):
            found.append(shown(block.text))
        elif isinstance(block, Facts):
            found += [f"{shown(name)}: {shown(text)}" for name, text in block.items]
        elif isinstance(block, TableBlock):
            rows = zip(*((c.header, *c.cells) for c in block.columns), strict=True)
            found += ["|".join(map(shown, row)) for row in rows]
    return found


@pytest.mark.parametrize(
    ("old", "expected"),
    [
        ("It has 90% power at 0.70.", "It has [90%>85.5%] power at 0.70."),
        ("It needs 980, at z = −0.2.", "It needs [980>1,020], at z = [−0.2>0.2]."),
        ("The bounds are 0.5 and 0.7.", "The bounds are [0.5>0.7] and [0.7>0.9]."),
        ("Two analyses are planned.", "[Two>Three] analyses are planned."),
        ("It looks at 100 and 300 events.", "It looks at 100, [>200] and 300 events."),
        ("It looks at 100, 200 and 300 events.", "It looks at 100 and [300>301] events."),
        ("Look 2 has 40.", "Look [>1] has [>20]. Look 2 has [40>41]."),
        ("Look 1 has 20. Look 2 has 40.", "Look 2 has [40>41]."),
        ("The power is 0.9.", "Enrollment takes one year, or [>12] months."),
        ("At most 40 are enrolled.", "At most [40>44] are enrolled, in [>2] arms."),
        ("HR is 1.000, or 1e-07.", "HR is 1.0000, or [1e-07>2e-07]."),
        ("p is 0.0001.", "p is [0.0001><0.0001]."),
        ("The fingerprint is 12ab34.", "The fingerprint is 56ab78."),
    ],
)
def test_a_sentence(old, expected):
    assert shown(marked_text(rich(old), rich(unmarked(expected)))) == expected


def test_a_renumbered_link_is_no_result_and_styles_stay():
    def text(table, size):
        return Run(f"Table {table}", link="a"), Run(" gives "), Run(f"n = {size}", ("i",))

    result = marked_text(text(1, 40), text(2, 50))
    assert shown(result) == "Table 2 gives n = [40>50]"
    assert result[-1] == Run("50", ("i",), was="40")


def table(rows, block=0, anchor="sizes-0"):
    columns = zip(*(map(rich, row.split("|")) for row in rows), strict=True)
    made = tuple(TableColumn(header, tuple(cells), (), True) for header, *cells in columns)
    return TableBlock(anchor, "", (), (), made, block=block)


@pytest.mark.parametrize(
    ("old", "expected"),
    [
        # A row comes, and one goes.
        (["n|z", "10|3.1", "30|2.0"], ["n|z", "10|3.1", "[>20]|[>2.5]", "30|[2.0>2.1]"]),
        (["n|z", "10|3.1", "20|2.5", "30|2.0"], ["n|z", "20|2.5", "30|[2.0>2.1]"]),
        # The final analysis stays the final one.
        (
            ["Look|z", "Interim 1|3.1", "Final|2.0"],
            ["Look|z", "Interim 1|[3.1>3.7]", "Interim [>2]|[>2.5]", "Final|2.0"],
        ),
        # Every row's own number moves.
        (
            ["HR|Power", "0.5|0.99", "0.7|0.9", "0.9|0.2"],
            ["HR|Power", "[0.7>0.72]|[0.9>0.8]", "[0.9>0.91]|0.2"],
        ),
        # A column comes, and a heading moves.
        (
            ["n|z|If HR = 0.7", "10|3|0.1"],
            ["n|Futility|z|If HR = [0.7>0.8]", "10|[>0]|3|[0.1>0.2]"],
        ),
        (["n|z", "10|–", "20|2"], ["n|z", "10|[–>3]", "20|[2>–]"]),
        (["a|b", "1|2"], ["c|d", "[>1]|[>2]"]),
        (["n|z"], ["n|z", "[>1]|[>2]"]),
    ],
)
def test_a_table(old, expected):
    new = table(map(unmarked, expected), anchor="sizes-1")
    assert lines(marked([table(old)], [new])) == expected


def test_in_a_block_of_rows_the_first_column_is_apart_from_the_others():
    old = ["Look|Value|Bound", "Final|z|2.0", "Events: 90|spent|0.025", "|power if 0.7|0.9"]
    expected = ["Look|Value|Bound", "Final|z|2.0", "Events: [90>80]|power if 0.7|[0.9>0.8]"]
    assert lines(marked([table(old, 3)], [table(map(unmarked, expected), 2)])) == expected


def test_a_long_table_whose_rows_all_changed_is_paired_in_order():
    old, new = (table(["n|z", *(f"{2 * n + odd}|1" for n in range(400))]) for odd in (0, 1))
    assert lines(marked([old], [new]))[1:] == [f"[{2 * n}>{2 * n + 1}]|1" for n in range(400)]


def test_columns_stay_under_their_one_heading():
    def grouped(value, *headers):
        columns = (TableColumn(rich(h), (rich("1"),), rich(f"HR = {value}"), True) for h in headers)
        return TableBlock("a-0", "", (), (), tuple(columns))

    (result,) = marked([grouped(0.7, "Reject")], [grouped(0.8, "Reject", "Accept")])
    assert [shown(group) for group, _ in groups(result.columns)] == ["HR = [0.7>0.8]"]


def test_sections_steps_and_facts_come_and_go():
    def document(*sections):
        return [Section(f"s{n}", "", title, (one,)) for n, (title, one) in enumerate(sections)]

    def steps(*texts):
        return Steps(tuple((Paragraph(rich(text)),) for text in texts))

    def facts(**texts):
        return Facts(tuple((rich(name), rich(text)) for name, text in texts.items()))

    old = document(
        ("Gone", Paragraph(rich("It is 1."))),
        ("Size", Paragraph(rich("It is 2."))),
        ("Rule", steps("Stop for harm below 0.", "Reject above 3.")),
        ("Old name", facts(Power="90% at the alternative", Size="40")),
    )
    new = document(
        ("Size", Paragraph(rich("It is 1."))),
        ("Rule", steps("Reject above 4.")),
        ("New name", facts(Level="5%", Power="90% at the alternative", Size="44")),
    )
    assert lines(marked(old, new)) == [
        "It is [2>1].",
        "Reject above [3>4].",
        "Level: [>5%]",
        "Power: 90% at the alternative",
        "Size: [40>44]",
    ]


def blocks_of(text):
    return protocol_document(compiled(text), standard()).blocks


def test_marks_change_no_word_of_a_protocol_and_say_what_it_said_before():
    text = (ROOT / "examples/first-design.seq").read_text("utf-8")
    old, new = blocks_of(text), blocks_of(text.replace("power = 0.9", "power = 0.85"))
    result = lines(marked(old, new))
    assert list(map(unmarked, result)) == lines(new)
    assert lines(marked(new, new)) == lines(new)
    (size,) = (line for line in result if line.startswith("About ["))
    assert "the trial has [90%>85%] power to detect a hazard ratio of 0.70" in size
    assert re.sub(r"\[(.*?)>.*?\]", r"\1", size) in lines(old)


def test_a_second_design_above_the_first_moves_none_of_its_numbers():
    first = f'a <- design("First") + {RESPONSE} + {ERRORS} + fixed()\n'
    second = first.replace("a <-", "b <-").replace("First", "Second").replace("0.3", "0.4")
    alone, both = blocks_of(first), blocks_of(second + first)

    def marks(blocks):
        texts = (block.text for block in walk(blocks) if isinstance(block, Paragraph))
        return {run.was for text in texts for run in text} - {None}

    sections = {section.title: section.blocks for section in marked(alone, both)}
    assert (marks(sections["First"][:3]), marks(sections["Second"])) == (set(), {""})
    assert marks(marked(both, alone)[1:4]) == set()

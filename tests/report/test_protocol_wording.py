"""What the protocol of a group sequential design says, and that its thresholds are safe."""

import html
import re
from decimal import Decimal

import docx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import seqdsl
from designs import ROOT, compiled, compiled_file, invoke, pdf_pages
from seqdsl.exhibits import numbers
from seqdsl.model.nouns import noun
from seqdsl.numerics.estimate import Estimate
from seqdsl.numerics.stopping import Decision
from seqdsl.procedures.catalog import exhibits_of
from seqdsl.publishing import protocol_document
from seqdsl.report.document import (
    Facts,
    Formula,
    Paragraph,
    Section,
    TableBlock,
    characters,
    plain,
    walk,
)
from seqdsl.report.templates import standard
from seqdsl.report.wording import FILTERS

ERRORS = "errors(alpha = 0.025, power = 0.9)"
HR = "hypotheses(null = hr >= 1, alternative = hr <= 0.7)"
MEANS = "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.3)"
LOOKS = "group_sequential(looks = 3, efficacy = spend_obf()"


def blocks(study, excerpt=False):
    study = compiled(study) if isinstance(study, str) else study
    return list(walk(protocol_document(study, standard(), excerpt=excerpt).blocks))


def prose(study):
    found = blocks(study)
    texts = [b.text for b in found if isinstance(b, Paragraph)]
    texts += [text for b in found if isinstance(b, Facts) for _, text in b.items]
    return " ".join(" ".join(map(plain, texts)).split())


def test_the_sections_are_in_a_protocols_order():
    titles = [
        b.title for b in blocks(f"t <- {MEANS} + {ERRORS} + {LOOKS})") if isinstance(b, Section)
    ]
    assert titles == [
        "Synopsis",
        "Hypotheses",
        "Sample size",
        "Interim analyses",
        "Operating characteristics",
        "Analysis after stopping",
        "Methods",
        "References",
        "Provenance",
    ]


def test_the_sample_size_paragraph_stands_alone():
    found = blocks(compiled_file(ROOT / "examples" / "overall-survival.seq"))
    paragraph, *_ = next(b for b in found if getattr(b, "title", "") == "Sample size").blocks
    text = " ".join(plain(paragraph.text).split())
    # The treatment's median is 13 / 0.7.
    facts = ["606 participants", "2:1", "404 and 202", "over 18 months", "387 deaths", "90% power"]
    facts += ["hazard ratio of 0.70", "18.6 against 13 months", "one-sided α of 0.025", "log-rank"]
    assert [fact for fact in facts if fact not in text] == []
    assert not any(run.link for run in paragraph.text)


@pytest.mark.parametrize(
    ("design", "said", "unsaid"),
    [
        (
            f"survival(ratio = 0.5) + {HR} + {LOOKS}, efficacy_looks = 2:3, "
            "futility = z_bounds(0), futility_looks = 1)",
            [
                "randomized 1:2",
                "(futility only)",
                "(efficacy only)",
                "H1: HR < 1",
                "may recommend stopping for futility",
                "asymptotic",
            ],
            ["ccept", "deaths"],
        ),
        (
            f"{MEANS} + {LOOKS}, futility = spend_hsd(-2), binding = TRUE)",
            ["will be stopped for futility", "remaining α", "for efficacy and futility"],
            ["non-binding", "always followed"],
        ),
        (
            "two_proportions(control = 0.8) + hypotheses(null = difference <= -0.1, "
            f"alternative = difference >= 0) + {LOOKS})",
            ["non-inferiority with a margin of 10 percentage points", "equally effective"],
            ["to detect", "futility"],
        ),
        (
            f"survival() + hypotheses(null = hr >= 0.9, alternative = hr <= 0.6) + {LOOKS})",
            ["rule out a hazard ratio of 0.90"],
            ["inferior", "to detect"],
        ),
        (
            f"{MEANS} + group_sequential(looks = 2, efficacy = z_bounds(c(3, 2.5)))",
            ["will be recalculated and reported", "type I error of 0.00"],
            ["remaining α", "spending function", "α of 0.025"],
        ),
        (
            "two_means(sd = 1) + hypotheses(null = difference == 0, "
            f"alternative = difference == -0.5, sides = 2) + {LOOKS})",
            ["favors Δ < 0", "two-sided"],
            ["stopping for efficacy"],
        ),
        (f"{MEANS} + fixed()", ["No interim analysis"], ["committee"]),
    ],
)
def test_a_sentence_is_printed_only_where_it_is_true(design, said, unsaid):
    text = prose(f"t <- {design} + {ERRORS}")
    assert [each for each in said if each not in text] == []
    assert [each for each in unsaid if each in text] == []


@pytest.mark.parametrize(
    ("null", "alternative", "numerator"),
    [(">= 1", "<= 0.7", "e_j - d_j"), ("<= 1", ">= 1.4", "d_j - e_j")],
)
def test_the_log_rank_formula_is_positive_under_the_alternative(null, alternative, numerator):
    design = (
        f"t <- survival() + hypotheses(null = hr {null}, alternative = hr {alternative}) + "
        f"{ERRORS} + fixed()"
    )
    assert numerator in next(b.tex for b in blocks(design) if isinstance(b, Formula))


def printed(cell):
    """A threshold's direction and value."""
    text = html.unescape(re.sub(r"\s×\s10<sup>(.*)</sup>", r"e\1", cell)).replace("−", "-")
    return 1 if text[0] == "≥" else -1, float(text[1:].replace(",", ""))


@given(
    outcome=st.sampled_from(
        [
            MEANS,
            f"survival(ratio = 2) + {HR}",
            MEANS.replace("<= 0,", "== 0, sides = 2,").replace(">=", "=="),
        ]
    ),
    first=st.floats(0.05, 0.5),
    efficacy=st.sampled_from(
        ["spend_obf()", "spend_pocock()", "obrien_fleming()", "haybittle_peto()"]
    ),
    gamma=st.floats(-6, 1),
    alpha=st.floats(0.005, 0.05),
)
def test_a_result_on_a_printed_threshold_crosses_the_boundary(
    outcome, first, efficacy, gamma, alpha
):
    rule = (
        f"group_sequential(looks = c({first}, 0.75, 1), efficacy = {efficacy}, "
        f"futility = spend_hsd({gamma}))"
    )
    test = compiled(f"t <- {outcome} + errors(alpha = {alpha}, power = 0.9) + {rule}")["t"]
    table, sides = exhibits_of(test)["boundaries"](), len(test.hypotheses.sides)
    for look in range(3):
        z_row, p_row, effect_row = table.rows[look * table.block :][:3]
        for column, decision in ((2, Decision.REJECT), (3, Decision.ACCEPT)):
            if z_row[column] == numbers.ABSENT:
                continue
            z, p, effect = (printed(row[column])[1] for row in (z_row, p_row, effect_row))
            from_effect = test.scale.z_at(effect, test.total[look], test.plan.sizes.share[look])
            for result in (z, stats.norm.isf(p / sides), from_effect):
                # On |z|, a threshold that rounding took across 0 is met by no result.
                if sides == 1 or result >= 0:
                    assert test.bounds.decisions(np.full((1, 3), result))[0, look] == decision
    assert table.rows[2 * table.block][3] == numbers.ABSENT


@given(value=st.floats(-50, 50), decimals=st.integers(0, 8))
def test_thresholds_are_rounded_outward_by_less_than_a_unit(value, decimals):
    up, down = (
        Decimal(f(value, decimals).replace("−", "-"))
        for f in (numbers.rounded_up, numbers.rounded_down)
    )
    residue = Decimal("1e-8") * max(abs(Decimal(value)) / 100, Decimal(10) ** -decimals)
    assert down - residue <= Decimal(value) <= up + residue
    assert up - down <= Decimal(10) ** -decimals


@pytest.mark.parametrize(
    ("power", "text"),
    [(0.8996, "89.9%"), (0.9, "90%"), (0.9006, "90%"), (0.81696, "81.7%"), (1, "at least 99.9%")],
)
def test_a_power_that_falls_short_is_never_printed_as_reached(power, text):
    assert FILTERS["power"](Estimate(power, "exact", 0)) == text


def test_boundaries_are_not_shaded_between_the_analyses():
    exhibits = exhibits_of(
        compiled(f"t <- {MEANS} + {ERRORS} + {LOOKS}, futility = z_bounds(0))")["t"]
    )
    chart = exhibits["boundary_figure"]()
    assert not chart.regions and all(line.inline for line in chart.lines)
    assert np.isnan(chart.lines[1].y[-1])


@pytest.mark.parametrize(
    ("many", "one"),
    [
        ("patients", "patient"),
        ("children", "child"),
        ("pregnant women", "pregnant woman"),
        ("babies", "baby"),
        ("fetuses", "fetus"),
        ("horses", "horse"),
        ("adults with diabetes", "participant"),
        ("Patienten", "participant"),
    ],
)
def test_the_singular_of_the_word_for_participants(many, one):
    assert noun(many).one == one


STARTERS = sorted((ROOT / "templates" / "starters").glob("*.seq"))


@pytest.mark.parametrize("path", STARTERS, ids=lambda path: path.stem)
def test_every_family_uses_the_files_word_and_has_a_section_to_paste(path):
    text = path.read_text("utf-8").replace("protocol(", 'protocol(participants = "infants", ')
    text = re.sub(r"simulation\(.*?\)", "simulation(runs = 2000)", text)
    study = compiled(text)
    assert not re.findall(
        r"[Ss]ubjects?\b(?! to)|[Pp]articipant",
        characters(protocol_document(study, standard()).blocks),
    )
    pasted = blocks(study, excerpt=True)
    titles = [b.title for b in pasted if isinstance(b, Section)]
    assert titles[0] == "Sample size" and not {"Synopsis", "Provenance"} & set(titles)
    assert not [b for b in pasted if type(b).__name__ == "Figure"]


def test_oversight_is_text_in_every_format_and_moves_no_fingerprint(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    design, name = f"t <- {MEANS} + {ERRORS} + {LOOKS})\n", "<b>R&D</b> {{ 7 * 7 }} board"
    (tmp_path / "t.seq").write_text(
        f"oversight('an {name}.', 'the centre', access = 'its members')\n{design}"
    )
    assert invoke("render t.seq --profile section").exit_code == 0
    assert invoke("render t.seq --profile section -o t.docx").exit_code == 0
    texts = [
        html.unescape(re.sub("<[^>]*>", "", (tmp_path / "t-section.html").read_text("utf-8"))),
        " ".join(pdf_pages("t-section.pdf")),
        " ".join(paragraph.text for paragraph in docx.Document("t.docx").paragraphs),
    ]
    for text in texts:
        for words in (
            f"An {name} will review",
            f"the {name} may",
            "prepared by the centre.",
            "limited to its members.",
        ):
            assert words in text
    assert seqdsl.load("t.seq")["t"].fingerprint == seqdsl.loads(design)["t"].fingerprint
    assert "prepared by" not in prose(design)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("oversight()\noversight()", "already has an oversight"),
        ("oversight(committee = ' ')", "`committee` must be a text"),
        (f"protocol(participants = '{'x' * 41}')", "in the plural"),
    ],
)
def test_faulty_front_matter_is_refused(line, message):
    with pytest.raises(seqdsl.SeqError, match=message):
        seqdsl.loads(f"{line}\nt <- {MEANS} + {ERRORS} + fixed()")


@pytest.mark.parametrize(("sd", "ratio"), [(2.4, 1), (1.7, 2), (1.3, 1.5), (3, 0.5)])
def test_the_size_without_interim_analyses_is_that_of_the_fixed_design(sd, ratio):
    question = MEANS.replace("sd = 1", f"sd = {sd}, ratio = {ratio}") + f" + {ERRORS}"
    fixed = compiled(f"t <- {question} + fixed()")["t"].max_n
    assert f"would need {fixed:,} participants" in prose(f"t <- {question} + {LOOKS})")


def notes(study):
    found = [plain(b.note) for b in blocks(study) if isinstance(b, TableBlock)]
    return " ".join(" ".join(found).split())


def test_each_statement_on_futility_names_its_subject():
    study = compiled(f"t <- {MEANS} + {ERRORS} + {LOOKS}, futility = spend_hsd(-2))")
    text = prose(study)
    assert "The futility boundary is non-binding" in text and "It is non-binding" not in text
    assert "always stops at that boundary, the type I error is 0.023" in text
    assert "The cumulative α spent is 2" in text and "The cumulative β spent is β" in text
    below = notes(study)
    assert "taken to stop whenever the futility boundary is crossed" in below
    assert "no such boundary" not in below and "near the type I error" not in below


def test_the_table_says_which_value_of_the_alternative_it_marks():
    below = notes(compiled_file(ROOT / "examples/binary-outcome.seq"))
    assert "at which power is calculated, and its counterpart in the other direction" in below
    assert "those for a positive z" in below and "taken to stop" not in below


def test_unequal_allocation_can_raise_the_type_1_error():
    assert "can be slightly above" in prose(
        f"t <- survival(ratio = 2) + {HR} + {ERRORS} + {LOOKS})"
    )


def test_the_appendix_of_one_analysis_speaks_of_one(tmp_path):
    study = seqdsl.loads(f"t <- {MEANS} + {ERRORS} + fixed()")
    page = study.render(tmp_path / "a.html", profile="appendix").read_text("utf-8")
    text = " ".join(page.split())
    assert "independent increments" not in text and "is a normal tail area" in text
    assert "and from simulation error" in text

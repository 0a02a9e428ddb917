import dataclasses
import html
import re
import subprocess

import pypdf
import pytest

import seqdsl
from designs import ERRORS, HALL, RESPONSE, ROOT, SMALL, compiled_file, pdf_pages
from seqdsl.exhibits import numbers
from seqdsl.interface import LoadedStudy
from seqdsl.model.simulation import Simulation
from seqdsl.numerics.estimate import Estimate
from seqdsl.publishing import Publication, protocol_document
from seqdsl.report import pdf
from seqdsl.report.document import Formula, walk
from seqdsl.report.templates import standard
from seqdsl.report.word.equations import equation
from seqdsl.report.wording import FILTERS

EXAMPLES = sorted((ROOT / "examples").glob("*.seq"))
# Laying out a PDF is slow, so only these examples, from unlike families, are printed.
PRINTED = [
    ROOT / "examples" / f"{name}.seq"
    for name in ("overall-survival", "dose-selection", "preferences-two-sided", "rank-stages")
]
STARTERS = sorted((ROOT / "templates" / "starters").glob("*.seq"))
HOSTILE = r"<img src='file:///x'> </style> &amp; {{ 7 * 7 }} $\\frac{$ \"; } @import 'a"
AS_READ = HOSTILE.replace("\\\\", "\\").replace('\\"', '"')


@pytest.fixture
def few_runs(monkeypatch):
    """These tests read the wording and the layout, which need no precision."""

    @dataclasses.dataclass(frozen=True)
    class Quick(Simulation):
        runs: int = 2000

    monkeypatch.setattr("seqdsl.clauses.Simulation", Quick)


def words(page):
    body = re.sub(r"<(style|svg|pre).*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", body)).split())


def pdf_text(path):
    return " ".join(pdf_pages(path))


def assert_sound(page):
    assert set(re.findall(r'href="#([^"]+)"', page)) <= set(re.findall(r'id="([^"]+)"', page))
    assert not re.findall(r'(?:src="|href="|url\("?)(?!data:|#|")', page)
    assert not re.findall(r"\bNone\b|\bnan\b|\binf\b|\{\{|\w [,.;] |\.\.|\( | \)", words(page))


def headline_of(design):
    if design.is_trial:
        (row,) = design.characteristics([design.truths.alternatives])
        return FILTERS["share"](row["reject_all"])
    first = design.headline()
    if "alpha" in first:
        return FILTERS["level"](first["alpha"])
    return FILTERS["share"](first["correct"])


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_examples_pass_their_audit_and_render(path, tmp_path, few_runs):
    study = compiled_file(path)
    publication = Publication(study, "appendix")
    publication.require_agreement()
    assert not publication.write(tmp_path / "out.html")
    page = (tmp_path / "out.html").read_text("utf-8")
    assert_sound(page)
    headline = headline_of(next(iter(study.values())))
    assert headline in words(page)
    if path in PRINTED:
        assert not publication.write(tmp_path / "out.pdf")
        assert headline in pdf_pages(tmp_path / "out.pdf")[0]
        assert_within_margins(tmp_path / "out.pdf")


def assert_within_margins(path):
    command = ["pdftotext", "-bbox", path, "-"]
    boxes = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    width = float(re.search(r'width="([\d.]+)"', boxes)[1])
    assert max(map(float, re.findall(r'xMax="([\d.]+)"', boxes))) < width - 2.45 / 2.54 * 72


@pytest.mark.parametrize("path", STARTERS, ids=lambda path: path.stem)
def test_starters_render_without_a_warning(path, tmp_path, few_runs):
    study = compiled_file(path)
    assert not study.warnings
    assert_sound(LoadedStudy(study).render(tmp_path / "out.html").read_text("utf-8"))
    for block in walk(protocol_document(study, standard()).blocks):
        if isinstance(block, Formula):
            assert "\\" not in "".join(equation(block.tex).itertext())


def test_a_users_text_stays_text(tmp_path, caplog):
    design = HALL.replace("0.5))", f'0.5), arms = c("{HOSTILE}", "_$b$"), name = "{HOSTILE}")')
    study = seqdsl.loads(
        f'protocol(title = "{HOSTILE}", id = "</style>\\"}}", authors = "{HOSTILE}")\n'
        f'trial <- design("{HOSTILE}") + rationale("{HOSTILE}\\u1b[2J") +'
        f"{design} + {ERRORS} + sprt()"
    )
    page = study.render(tmp_path / "out.html").read_text("utf-8")
    for markup in (page, study._repr_html_()):
        assert AS_READ in words(markup)
        assert "<img src='" not in markup and "\x1b" not in markup
        assert markup.count("</style>") == 1
    assert "@import" not in page[page.index("<style>") : page.index("</style>")]
    assert any("&lt;img" in svg for svg in re.findall(r"<svg.*?</svg>", page, flags=re.DOTALL))
    reader = pypdf.PdfReader(study.render(tmp_path / "out.pdf"))
    assert reader.metadata.title == AS_READ
    assert all('</style>"}' in page for page in pdf_pages(tmp_path / "out.pdf"))
    assert not [record for record in caplog.records if record.levelname in ("WARNING", "ERROR")]


def test_the_pdf_renderer_reads_no_file(tmp_path):
    import weasyprint

    secret = tmp_path / "secret.css"
    secret.write_text("p {}")
    with pytest.raises(ValueError, match="protocol"):
        pdf.fetcher(weasyprint).fetch(secret.as_uri())


def test_a_warning_stands_on_the_first_page(tmp_path):
    study = seqdsl.loads(f'trial <- {RESPONSE} + {ERRORS} + sprt(max_n = 15, limits = "wald")')
    first = pdf_pages(study.render(tmp_path / "out.pdf"))[0]
    assert "Warning. The true type I error is" in first


def test_contents_start_at_five_pages_and_output_repeats(tmp_path):
    short, again = (seqdsl.loads(SMALL).render(tmp_path / name) for name in ("a.pdf", "b.pdf"))
    assert "Contents" not in pdf_text(short)
    assert short.read_bytes() == again.read_bytes()
    long = seqdsl.loads(SMALL.replace("fixed", "sprt")).render(tmp_path / "c.pdf")
    assert "Contents" in pdf_text(long)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    target = tmp_path / "out.html"
    target.write_text("signed")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(seqdsl.SeqError, match="No space left"):
        seqdsl.loads(SMALL).render(target)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["signed"]


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(0.04533438, "exact", 1e-13), "0.0453"),
        (Estimate(0.04533438, "simulation", 0.0007), "0.045"),
        (Estimate(2.5e-7, "quadrature", 1e-15), "0.00000025"),
        (Estimate(0.0, "simulation", 0.001), "<0.001"),
        (Estimate(1.0, "simulation", 0.001), ">0.999"),
    ],
)
def test_no_more_digits_than_the_error_supports(estimate, text):
    assert numbers.probability(estimate) == text


@pytest.mark.parametrize(
    ("outcome", "hypotheses", "words"),
    [
        ("survival()", "hr >= 1, alternative = hr <= 0.7", "stratified log-rank test"),
        ("two_means(sd = 1)", "difference <= 0, alternative = difference >= 1", "linear model"),
        (
            "two_proportions(control = 0.3)",
            "difference <= -0.1, alternative = difference >= 0",
            "Nurminen, M. (1985)",
        ),
        (
            "two_proportions(control = 0.3)",
            "odds_ratio <= 1, alternative = odds_ratio >= 2",
            "Cochran",
        ),
    ],
)
def test_a_protocol_states_the_stratified_test(outcome, hypotheses, words, tmp_path):
    design = f"trial <- {outcome} + hypotheses(null = {hypotheses}) + {ERRORS} + fixed()"
    for strata in ("", " + stratified('region', 'age')"):
        page = seqdsl.loads(design + strata).render(tmp_path / "o.html").read_text("utf-8")
        assert (words in page) == ("stratified by region and age" in page) == bool(strata)

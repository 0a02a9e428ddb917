"""Each rule of FDA's PDF specification, on the file itself."""

import io
import re
import shutil
import subprocess

import pikepdf
import pypdf
import pytest
from fontTools.ttLib import TTFont

import seqdsl
from designs import ERRORS, RESPONSE, SMALL, pdf_pages, run
from seqdsl.report import fonts
from seqdsl.report.output import file_name

CM = 72 / 2.54
NAMES = "Șerban Łódź Őrs Žižek Þórður Ħamrun Ελλάδα ἀρχή Київ Ґанок Љубљана İğne Ŵyn Երևան თბილისი"


def source(paper):
    return f"""protocol(title = "{NAMES}", id = "ID-7", date = "2026-03-04", paper = "{paper}")
      trial <- {RESPONSE} + {ERRORS} + sprt(max_n = 40) + simulation(runs = 1000)"""


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    target = tmp_path_factory.mktemp("pdf") / "appendix.pdf"
    return seqdsl.loads(source("letter")).render(target, profile="appendix")


def test_version_opening_view_and_no_active_content(path):
    with pikepdf.open(path) as pdf:
        assert "1.4" <= pdf.pdf_version <= "1.7"
        assert pdf.is_linearized and pdf.check_linearization(io.StringIO())
        assert not pdf.is_encrypted and not pdf.attachments
        assert pdf.Root.PageMode == "/UseOutlines"
        keys = {key for each in pdf.objects if isinstance(each, pikepdf.Dictionary) for key in each}
        assert not keys & {"/JS", "/JavaScript", "/OpenAction", "/AA", "/Launch", "/URI"}
        assert str(pdf.docinfo.CreationDate).startswith("D:20260304")


def test_fonts_are_embedded_whole(path):
    whole = {len(TTFont(face.path).getGlyphOrder()) for face in fonts.FACES}
    with pikepdf.open(path) as pdf:
        found = [x for x in pdf.objects if isinstance(x, pikepdf.Dictionary) and "/FontName" in x]
        assert found
        for each in found:
            font = TTFont(io.BytesIO(each.FontFile2.read_bytes()))
            assert len(font.getGlyphOrder()) in whole and "+" not in str(each.FontName)


def test_bookmarks_match_the_linked_contents(path):
    def flat(items, depth=1):
        for item in items:
            yield from flat(item, depth + 1) if isinstance(item, list) else [(depth, item)]

    reader = pypdf.PdfReader(path)
    marks = [(depth, item) for depth, item in flat(reader.outline) if item.title != "Synopsis"]
    front = "".join(pdf_pages(path)[:2]).replace(" ", "")
    links = {
        str(a.get_object()["/Dest"]) for page in reader.pages[:2] for a in page.annotations or ()
    }
    assert max(depth for depth, _ in marks) <= 4 and len(links) >= len(marks) > 20
    for _, item in marks:
        page = reader.get_destination_page_number(item) + 1
        assert re.search(rf"{re.escape(''.join(item.title.split()))}\.*{page}", front), item.title
    assert {"Table", "Figure"} <= {item.title.split()[0] for _, item in marks}


def test_type_sizes_and_the_identifier_on_every_page(path):
    sizes = {}

    def note(text, outer, inner, _, size):
        if len(text.strip()) > 6:
            sizes[text.strip()] = round(size * abs(outer[0] * inner[0] + outer[2] * inner[1]), 1)

    pages, reader = pdf_pages(path), pypdf.PdfReader(path)
    for number, text in enumerate(pages, 1):
        assert "ID-7" in text and f"Page {number} of {len(pages)}" in text
        if re.search("The audit shows that|Expected size under|Figure 1\\.", text):
            reader.pages[number - 1].extract_text(visitor_text=note)

    def size(words):
        return next(points for text, points in sizes.items() if words in text)

    assert size("The audit shows that") == 12 and 9 <= size("Expected size under") <= 10
    assert size("Total responses") >= 8 and min(sizes.values()) >= 8


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs Poppler")
@pytest.mark.parametrize("paper", ["letter", "a4"])
def test_what_is_printed_fits_both_papers_and_names_are_searchable(paper, path, tmp_path):
    if paper == "a4":
        path = seqdsl.loads(source(paper)).render(tmp_path / "a4.pdf", profile="appendix")
    boxes = subprocess.run(["pdftotext", "-bbox", path, "-"], capture_output=True, check=True)
    text = boxes.stdout.decode()
    left, right, top, bottom = (
        [float(x) for x in re.findall(f'{key}="([\\d.]+)"', text)]
        for key in ("xMin", "xMax", "yMin", "yMax")
    )
    # A4 is the narrower paper, Letter the shorter, and the least margin is 3/8 inch.
    assert min(left) >= 2.5 * CM and max(right) <= 21 * CM - 27
    assert max(bottom) - min(top) <= 11 * 72 - 2 * 27
    assert all(f">{name}<" in text for name in NAMES.split())


def test_another_process_writes_the_same_bytes(tmp_path):
    (tmp_path / "My Trial_2.seq").write_text(SMALL + " + simulation(runs = 1000)")
    study = seqdsl.load(tmp_path / "My Trial_2.seq")
    names = [f"my-trial-2-appendix.{ending}" for ending in ("pdf", "html", "docx")]
    outputs = [word for name in names for word in ("-o", name)]
    result = run("render", "My Trial_2.seq", "--profile", "appendix", *outputs, cwd=tmp_path)
    assert (result.returncode, result.stderr) == (0, "")
    for name in names:
        again = study.render(tmp_path / f"again-{name}", profile="appendix")
        assert again.read_bytes() == (tmp_path / name).read_bytes()


def test_default_names_suit_a_submission():
    assert file_name("Étude n°2_FINAL", "-appendix.pdf") == "etude-n-2-final-appendix.pdf"
    assert len(file_name("x" * 200, ".pdf")) == 64


def test_a_character_without_a_font_is_named_and_not_boxed(tmp_path):
    study = seqdsl.loads(f'protocol(title = "A 試 B")\n{SMALL}')
    with pytest.warns(UserWarning, match=r"試 \(U\+8A66\)"):
        study.render(tmp_path / "out.pdf")
    assert "A [U+8A66] B" in pdf_pages(tmp_path / "out.pdf")[0]

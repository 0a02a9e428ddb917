"""What Word demands of the file, and what is taken from a reference document."""

import re
import shutil
import subprocess
import zipfile

import docx
import pytest
from docx.enum.section import WD_ORIENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.opc.part import Part
from docx.oxml.ns import qn
from lxml import etree
from pieces import document, figure, lines, section, table, written

from designs import pdf_pages
from seqdsl.report import document as model
from seqdsl.report.word import markup

# The children that these files use, in the order of the schema's sequences (ECMA-376, part 1).
ORDER = {
    "settings": "zoom defaultTabStop evenAndOddHeaders characterSpacingControl updateFields compat"
    " mathPr themeFontLang clrSchemeMapping doNotAutoCompressPictures decimalSymbol listSeparator",
    "pPr": "pStyle keepNext keepLines widowControl numPr pBdr tabs spacing ind contextualSpacing jc"
    " outlineLvl rPr",
    "tblPr": "tblStyle tblStyleRowBandSize tblStyleColBandSize tblW tblInd tblBorders tblLayout"
    " tblCellMar tblLook",
    "tcPr": "tcW gridSpan tcBorders shd vAlign",
    "sectPr": "headerReference footerReference type pgSz pgMar cols titlePg docGrid",
}
CONTENT = document(
    section(1, *lines(2)),
    section(2, table(20, block=5), figure(), *lines(40)),
    section(3, *lines(1)),
    identifier="NEW-2",
)


def parts(path):
    with zipfile.ZipFile(path) as archive:
        names = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
        return {name: etree.fromstring(archive.read(name)) for name in names}


def restyled(house, tmp_path):
    house.save(tmp_path / "house.docx")
    return written(CONTENT, tmp_path / "o.docx", reference_docx=tmp_path / "house.docx")


def header(path):
    return [each.text for each in docx.Document(path).sections[0].header.paragraphs]


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    return written(CONTENT, tmp_path_factory.mktemp("word") / "own.docx")


@pytest.fixture
def earlier(tmp_path):
    content = document(section(1, *lines(1)), identifier="OLD-1", kind="Appendix")
    return docx.Document(written(content, tmp_path / "earlier.docx"))


def as_released(word):
    """The first release marked the identifier nowhere."""
    word.styles["Document Identifier"].delete()
    word.core_properties.identifier = ""
    line = word.sections[0].header.paragraphs[0]
    line.text = line.text
    return word


@pytest.mark.parametrize("with_reference", [False, True])
def test_elements_are_in_order_and_the_mode_is_current(own, with_reference, tmp_path):
    found = parts(restyled(docx.Document(), tmp_path) if with_reference else own)
    for root in found.values():
        assert not any(name.endswith("Ignorable") for name in root.attrib)
        for parent, order in ORDER.items():
            for each in root.iter(qn(f"w:{parent}")):
                names = [etree.QName(child).localname for child in each]
                assert names == sorted(names, key=order.split().index)
    settings = found["word/settings.xml"]
    assert settings.find(qn("w:zoom")).get(qn("w:percent")) == "100"
    (mode,) = settings.iter(qn("w:compatSetting"))
    assert (mode.get(qn("w:name")), mode.get(qn("w:val"))) == ("compatibilityMode", "15")


def test_each_entry_of_the_contents_has_a_field_for_its_page(own):
    word = docx.Document(own)
    entries = [each for each in word.paragraphs if each.style.name == "toc 1"]
    assert [each.text for each in entries] == ["2\u2002Part2\t1", "3\u2002Part3\t3"]
    for entry in entries:
        (code,) = entry._p.xpath(".//w:instrText/text()")
        (heading,) = word.element.xpath(f"//w:p[w:bookmarkStart/@w:name='{code.split()[1]}']")
        assert code.split()[0] == "PAGEREF" and entry.text.startswith(heading.text)
    assert word.settings.element.xpath("w:updateFields/@w:val") == ["true"]


@pytest.mark.skipif(not shutil.which("soffice"), reason="needs LibreOffice")
def test_libreoffice_shows_the_true_pages_whatever_the_guess(earlier, tmp_path):
    earlier.styles["Heading 1"].paragraph_format.page_break_before = True
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", restyled(earlier, tmp_path)]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=True)
    pages = pdf_pages(tmp_path / "o.pdf")
    listed = re.findall(r"(Part\d)\.+ ?(\d+)", " ".join(pages))
    assert len(listed) == 2 and all(name in pages[int(page) - 1] for name, page in listed)


def test_a_link_to_a_section_keeps_its_words_when_fields_are_updated(tmp_path):
    link = model.Paragraph((model.Run("section 1", (), "section-1"),))
    word = docx.Document(written(document(section(1, link)), tmp_path / "o.docx"))
    assert word.element.xpath("//w:hyperlink//w:t/text()") == ["section 1"]
    assert not word.element.xpath("//w:instrText")


@pytest.mark.parametrize("age", [lambda word: word, as_released])
@pytest.mark.parametrize("text_deleted", [False, True])
def test_the_header_names_this_document_and_not_the_reference(earlier, age, text_deleted, tmp_path):
    if text_deleted:
        earlier.element.body.clear_content()
    path = restyled(age(earlier), tmp_path)
    assert header(path) == ["NEW-2"]
    assert not any(b"OLD-1" in etree.tostring(root) for root in parts(path).values())


@pytest.mark.parametrize("age", [lambda word: word, as_released])
def test_house_words_round_the_identifier_stay(earlier, age, tmp_path):
    margins = age(earlier).sections[0]
    line = margins.header.paragraphs[0]
    line.text = "Acme\tOL"
    line.add_run("D-1, appendix")
    line.add_run("\tConfidential")
    margins.footer.paragraphs[0].text = "Study OLD-1, not OLD-12"
    path = restyled(earlier, tmp_path)
    assert header(path) == ["Acme\tNEW-2\tConfidential"]
    assert docx.Document(path).sections[0].footer.paragraphs[0].text == "Study NEW-2, not OLD-12"


def test_the_identifier_goes_where_its_style_is(earlier, tmp_path):
    line = earlier.sections[0].header.paragraphs[0]
    line.text = "Protocol "
    line.add_run("number here", "Document Identifier")
    assert header(restyled(earlier, tmp_path)) == ["Protocol NEW-2"]


def test_an_inherited_header_stays_and_a_landscape_ending_turns_nothing(tmp_path):
    house = docx.Document()
    house.sections[0].header.paragraphs[0].text = "House header"
    house.add_section()
    turned = house.add_section()
    turned.orientation = WD_ORIENT.LANDSCAPE
    turned.page_width, turned.page_height = turned.page_height, turned.page_width
    turned.footer.is_linked_to_previous = False
    turned.footer.paragraphs[0].text = "Listings"
    path = restyled(house, tmp_path)
    (page,) = docx.Document(path).sections
    assert page.page_width < page.page_height and page.orientation == WD_ORIENT.PORTRAIT
    assert header(path) == ["House header", "NEW-2"]
    assert not any(b"Listings" in etree.tostring(root) for root in parts(path).values())


def test_nothing_refers_to_a_dropped_part(tmp_path):
    house = docx.Document()
    printer = Part(
        PackURI("/word/printer.bin"), "application/octet-stream", b"", house.part.package
    )
    settings = markup.element("w:printerSettings")
    settings.set(qn("r:id"), house.part.relate_to(printer, RELATIONSHIP_TYPE.PRINTER_SETTINGS))
    house.sections[0]._sectPr.append(settings)
    line = house.sections[0].header.paragraphs[0]
    markup.field(line, "DOCPROPERTY Class", "Restricted ")
    markup.field(line, "PAGE", "1")
    binding = markup.element(
        "w:sdtPr", markup.element("w:dataBinding", xpath="/a", storeItemID="1")
    )
    line._p.append(markup.element("w:sdt", binding))
    path = restyled(house, tmp_path)
    found = parts(path)
    given = {each.get("Id") for each in found["word/_rels/document.xml.rels"]}
    assert set(found["word/document.xml"].xpath("//@*[starts-with(name(), 'r:')]")) <= given
    text = b"".join(map(etree.tostring, found.values()))
    assert not re.search(b"printerSettings|DOCPROPERTY|dataBinding", text)
    made = docx.Document(path).sections[0].header
    assert made.paragraphs[0].text == "Restricted 1"
    assert made._element.xpath(".//w:instrText/text()") == [" PAGE "]

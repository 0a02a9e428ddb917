"""Turn the filled wording into the document model, numbering sections, tables and figures."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from markupsafe import Markup

from seqdsl import progress
from seqdsl.exhibits import Exhibits
from seqdsl.exhibits.chart import Chart
from seqdsl.exhibits.diagram import Diagram
from seqdsl.exhibits.table import Table
from seqdsl.language.diagnostics import error, printable
from seqdsl.report import document as model
from seqdsl.report.document import Block, Rich, Run
from seqdsl.report.templates import Templates
from seqdsl.version import __version__

_HYPOTHESES = {f"H{low}": (Run("H", ("i",)), Run(str(n), ("sub",))) for n, low in enumerate("₀₁")}


def compose(
    templates: Templates,
    wording: str,
    exhibits: Sequence[Exhibits],
    context: Mapping[str, object],
    brief: bool = False,
) -> tuple[Block, ...]:
    """The wording is XML, in which users' text is escaped. A `brief` one is not numbered."""
    name = f"wording/{wording}.xml.j2"
    text = templates.render(name, None, version=__version__, brief=brief, **context)
    try:
        root = ElementTree.fromstring(text)
        return _Builder(root, exhibits, numbered=not brief).blocks(root, ())
    except (ElementTree.ParseError, KeyError, ValueError) as fault:
        if not templates.folder:
            raise
        hint = "check its tags, and the names of its tables and figures"
        raise error(str(templates.folder), f"the wording cannot be read: {fault}", hint) from None


class _Builder:
    """A `<design index>` element sets whose exhibits the names inside it mean."""

    def __init__(self, root: Element, exhibits: Sequence[Exhibits], numbered: bool) -> None:
        self._exhibits, self._numbered, self._design = exhibits, numbered, 0
        self._numbers_sections = root.get("sections") != "unnumbered"
        self._labels: dict[str, str] = {}
        self._sections: Counter[tuple[int, ...]] = Counter()
        self._said: dict[tuple[Block, ...], str] = {}
        counts: Counter[str] = Counter()
        for design in root.iter("design"):
            for element in design.iter():
                if element.tag in ("table", "figure"):
                    counts[element.tag] += 1
                    anchor = f"{element.attrib['name']}-{design.attrib['index']}"
                    self._labels[anchor] = f"{element.tag.capitalize()}\u00a0{counts[element.tag]}"

    def blocks(self, parent: Element, path: tuple[int, ...]) -> tuple[Block, ...]:
        found: list[Block] = []
        for element in parent:
            if element.tag == "design":
                self._design = int(element.attrib["index"])
                found += self.blocks(element, path)
            elif element.tag != "facts" or len(element):
                # A list with no facts would be a table without rows, which Word refuses.
                found.append(self._block(element, path))
        return tuple(found)

    def _block(self, element: Element, path: tuple[int, ...]) -> Block:
        match element.tag:
            case "p":
                return model.Paragraph(self._rich(element), element.get("kind", ""))
            case "formula":
                tex = " ".join((element.text or "").split())
                return model.Formula(tex, " ".join(element.attrib["spoken"].split()))
            case "listing":
                return model.Listing(tuple(line.text or "" for line in element))
            case "steps":
                return model.Steps(tuple(self.blocks(step, path) for step in element))
            case "facts":
                return model.Facts(
                    tuple(((Run(f.attrib["name"]),), self._rich(f)) for f in element)
                )
            case "table" | "figure":
                return self._exhibit(element)
            case "section" if element.get("front"):
                title = " ".join(element.attrib["title"].split())
                return model.Section(element.attrib["front"], "", title, self.blocks(element, path))
            case "section":
                self._sections[path] += 1
                path = (*path, self._sections[path])
                number, title = ".".join(map(str, path)), " ".join(element.attrib["title"].split())
                shown = number if self._numbered and self._numbers_sections else ""
                blocks = self.blocks(element, path)
                if "once" in element.attrib and self._said.setdefault(blocks, number) != number:
                    earlier = self._said[blocks]
                    link = Run(f"section\u00a0{earlier}", (), f"section-{earlier}")
                    blocks = (model.Paragraph((Run("As in "), link, Run(".")), ""),)
                return model.Section(f"section-{number}", shown, title, blocks)
        raise ValueError(f"unknown element <{element.tag}> in the wording")

    def _exhibit(self, element: Element) -> Block:
        name = element.attrib["name"]
        anchor = f"{name}-{self._design}"
        progress.report(f"making {self._labels[anchor]}")
        label = self._labels[anchor] if self._numbered else ""
        caption, note = (self._rich(element.find(part)) for part in ("caption", "note"))
        exhibit = self._exhibits[self._design][name]()
        if isinstance(exhibit, Chart | Diagram):
            return model.Figure(anchor, label, caption, exhibit)
        columns = _columns(exhibit)
        return model.TableBlock(
            anchor, label, caption, note, columns, exhibit.panels, exhibit.block
        )

    def _rich(self, element: Element | None) -> Rich:
        return () if element is None else _tidy(_runs(element, (), self._labels, self._design))


def _columns(table: Table) -> tuple[model.TableColumn, ...]:
    return tuple(
        model.TableColumn(_cell(c.header), tuple(map(_cell, c.cells)), _cell(c.group), c.numeric)
        for c in table.columns
    )


def _cell(text: str) -> Rich:
    if isinstance(text, Markup):
        return _tidy(_runs(ElementTree.fromstring(f"<c>{printable(text)}</c>"), (), {}, 0))
    # Figures need plain labels, so the hypotheses' names come with subscript characters.
    return tuple(
        run
        for part in re.split("(H[₀₁])", printable(text))
        for run in _HYPOTHESES.get(part, (Run(part),))
        if run.text
    )


def _runs(
    element: Element, styles: tuple[str, ...], labels: Mapping[str, str], design: int
) -> list[Run]:
    runs = [Run(element.text or "", styles)]
    for child in element:
        if child.tag == "ref":
            anchor = f"{child.attrib['to']}-{design}"
            runs.append(Run(labels[anchor], styles, anchor))
        elif child.tag == "m":
            # Inline mathematics is kept on one line.
            inner = _runs(child, styles, labels, design)
            runs += [replace(run, text=re.sub(r"[ \n]+", "\u00a0", run.text)) for run in inner]
        else:
            if child.tag not in ("i", "b", "sub", "sup", "code"):
                raise ValueError(f"unknown element <{child.tag}> in the wording")
            runs += _runs(child, (*styles, child.tag), labels, design)
        runs.append(Run(child.tail or "", styles))
    return runs


def _tidy(runs: list[Run]) -> Rich:
    """Collapse the templates' line breaks and indentation."""
    tidy: list[Run] = []
    for run in runs:
        text = re.sub(r"[ \t\n]+", " ", run.text)
        if not tidy or tidy[-1].text.endswith(" "):
            text = text.lstrip(" ")
        if text:
            tidy.append(replace(run, text=text))
    if tidy:
        tidy[-1] = replace(tidy[-1], text=tidy[-1].text.rstrip(" "))
    return tuple(tidy)

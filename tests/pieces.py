"""Documents built straight from the model, so that a renderer's test depends on no wording."""

from seqdsl.exhibits.chart import Chart
from seqdsl.model.wording import Protocol
from seqdsl.report import document as model
from seqdsl.report.document import Run
from seqdsl.report.output import Renderer


def rich(text):
    return (Run(text),)


def lines(count, word="line"):
    """So many paragraphs of one line each."""
    return tuple(model.Paragraph(rich(f"{word} {n}.")) for n in range(count))


def table(rows, block=0, number=1, cell="cell"):
    columns = tuple(
        model.TableColumn(rich(header), tuple(rich(f"{mark}{n}") for n in range(rows)), (), False)
        for header, mark in (("Heading", "row"), ("Other", cell))
    )
    label = f"Table\u00a0{number}"
    return model.TableBlock(
        f"table-{number}", label, rich("Rows."), rich("Note."), columns, 1, block
    )


def figure(number=1, tall=True):
    chart = Chart(x_label="across", y_label="up", tall=tall)
    return model.Figure(f"figure-{number}", f"Figure\u00a0{number}", rich("Drawn."), chart)


def section(number, *blocks):
    return model.Section(f"section-{number}", str(number), f"Part{number}", blocks)


def document(*blocks, identifier="ID-7", **options):
    return model.Document("Own title", Protocol(id=identifier), blocks, **options)


def written(content, path, **options):
    Renderer(content, **options).write(path)
    return path

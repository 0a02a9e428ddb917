import csv

import pytest

import seqdsl
from designs import ERRORS, RESPONSE, SMALL, compiled, run


def styled(tmp_path, files, **options):
    for name, text in files.items():
        path = tmp_path / "house" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8-sig")
    study = seqdsl.loads(f'protocol(sponsor = "<A&B>")\n{SMALL} + simulation(runs = 500)')
    return study.render(tmp_path / "o.html", templates=tmp_path / "house", **options).read_text(
        "utf-8"
    )


def test_single_templates_are_overridden_and_the_rest_run_in_the_sandbox(tmp_path):
    files = {
        "house.css": "h1 { color: navy }",
        "page/title.html.j2": "<h1>{{ protocol.sponsor }}</h1>",
    }
    page = styled(tmp_path, files, profile="appendix")
    assert "\nh1 { color: navy }" in page and "<h1>&lt;A&amp;B&gt;</h1>" in page
    assert "Simulation report" in page


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("hose.css", "", "did you mean"),
        ("notes.txt", "", "no template"),
        ("title.html.j2", "\n{% if %}", r"title.html.j2:2:1: error: the template fails"),
        ("title.html.j2", "{{ protocol.__class__.__mro__ }}", "unsafe"),
        ("title.html.j2", '{% include "../pyproject.toml" %}', "the template fails"),
        ("authors_own.xml.j2", "{{ p.at(h.null).n.tofile('x') }}", "unsafe"),
        ("authors_own.xml.j2", "<p>open", "the wording cannot be read"),
    ],
)
def test_a_faulty_template_gets_a_message(tmp_path, monkeypatch, name, text, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(seqdsl.SeqError, match=message):
        styled(tmp_path, {name: text})
    assert [path.name for path in tmp_path.iterdir()] == ["house"]


def test_csv_has_every_digit_and_no_formula(tmp_path):
    rule = f"{RESPONSE} + {ERRORS} + simon()"
    (tmp_path / "t.seq").write_text(f"`=1+1` <- {rule}\n`../1 1` <- {rule}")
    assert run("show", "t.seq", "--csv", "out", cwd=tmp_path).returncode == 0
    tables = {p.name: list(csv.DictReader(p.open())) for p in (tmp_path / "out").iterdir()}
    assert tables["1-1-looks.csv"][0]["design"] == "'=1+1"
    assert tables["1-1-2-looks.csv"][0]["design"] == "../1 1"
    row = next(row for row in tables["1-1-scenarios.csv"] if row["p"] == "0.1")
    assert float(row["reject"]) == compiled((tmp_path / "t.seq").read_text())["=1+1"].alpha.value


def test_a_pdf_is_not_written_without_one_of_its_parts(tmp_path):
    (tmp_path / "house").mkdir()
    (tmp_path / "house" / "title.html.j2").write_text('<img src="data:image/png;base64,AAAA">')
    with pytest.raises(seqdsl.SeqError, match="cannot be loaded"):
        seqdsl.loads(SMALL).render(tmp_path / "o.pdf", templates=tmp_path / "house")
    assert not (tmp_path / "o.pdf").exists()

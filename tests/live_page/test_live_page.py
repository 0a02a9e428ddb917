"""The whole command, through a plain HTTP client and through Chromium.

A server and a browser are slow to start, so each test takes its own through several steps.
"""

import json
import os
import signal
import socket
import threading
from contextlib import closing, contextmanager

import psutil
import pytest

import seqdsl
from designs import ERRORS, RESPONSE, SMALL, invoke
from live_page.browser import CHROMIUM, Browser
from live_page.running import PATIENCE, Preview, request
from seqdsl.exhibits.chart import Chart, Line
from seqdsl.preview import drawings, pages, server
from seqdsl.preview.board import Board
from seqdsl.preview.messages import Job, Save
from seqdsl.report.document import Figure
from seqdsl.report.fonts import FACES
from seqdsl.report.html import draw

MARKUP = "<img src=x onerror=window.ran=1></pre></body>"
BAD = f'trial <- design(titel = "{MARKUP}")'
SPARE = "\nspare <- one_proportion()"


def body(html):
    return html[html.index("<body") :]


def descendants(process):
    return [each.pid for each in psutil.Process(process.pid).children(recursive=True)]


def test_a_sitting_from_a_bad_file_to_ctrl_c(tmp_path):
    (file := tmp_path / "trial.seq").write_text(BAD)
    # A module in the current folder is not loaded.
    (tmp_path / "jinja2.py").write_text("raise SystemExit")
    with Preview(file, cwd=tmp_path, env=os.environ | {"PYTHONSAFEPATH": "1"}) as preview:
        assert "has no argument `titel`" in preview.until(lambda state: state["error"])["error"]
        page = preview.get("/").body.decode()
        assert "did you mean `title`?" in page and "&lt;img" in page and "<img" not in page

        preview.save(SMALL)
        first = preview.showing("exact binomial test")
        rendered = seqdsl.load(file).render(tmp_path / "rendered.html").read_text("utf-8")
        assert body(first["html"]) == body(rendered)
        assert "data:font" in rendered and "data:font" not in first["html"]
        assert "html" not in json.loads(preview.get(f"/state?edition={first['edition']}").body)
        assert preview.get(f"/fonts/{FACES[0].file}").body == FACES[0].path.read_bytes()

        file.write_text(BAD)
        assert preview.until(lambda state: state["error"])["edition"] == first["edition"]
        page = preview.get("/").body.decode()
        assert "exact binomial test" in page and "has no argument" in page

        preview.save(SMALL.replace("0.3", "0.35") + SPARE)
        moved = '<mark class="moved" title="Was 0.30">0.35</mark>'
        assert "`spare` has no stopping rule" in preview.showing(moved)["warnings"]
        assert invoke("lock", file).exit_code == 0
        assert moved in preview.showing("results match those recorded in its lock")["html"]

        started = descendants(preview.process)
        os.killpg(preview.process.pid, signal.SIGINT)
        output, messages = preview.process.communicate(timeout=PATIENCE)
    assert (preview.process.returncode, output) == (130, "")
    assert messages == f"That page follows {file}. Press Ctrl-C to stop.\n"
    assert started and not any(map(psutil.pid_exists, started))


def test_only_figures_whose_data_changed_are_drawn_again(tmp_path, monkeypatch):
    drawn, maker = [], pages.Pages()
    monkeypatch.setattr(drawings, "draw", lambda figure: drawn.append(figure) or f"<{len(drawn)}>")

    def make(text):
        drawn.clear()
        return maker.make(Job(tmp_path / "trial.seq", None, Save(text.encode()))).html

    first = make(SMALL)
    assert drawn
    assert "Renamed" in make(SMALL + ' + design("Renamed")') and not drawn
    assert make(SMALL.replace("0.3", "0.4")) and drawn
    assert make(SMALL) == first and not drawn


def test_a_drawer_takes_its_share_and_one_that_fails_loses_nothing(monkeypatch):
    def figure(anchor, y=(0, 1)):
        return Figure(anchor, "", (), Chart("x", "y", [Line((0, 1), y)]))

    def prepared(*figures):
        with kept.preparing(figures):
            return figures

    monkeypatch.setattr(drawings, "draw", lambda figure: "drawn here")
    with closing(drawings.Drawings(1)) as kept:
        # The answer to stale work must not be taken for the next one.
        with pytest.raises(KeyboardInterrupt), kept.preparing([figure("stale", (1, 0))]):
            raise KeyboardInterrupt
        first, second = prepared(figure("a"), figure("b"))
        assert (kept.of(first), kept.of(second)) == (draw(first), "drawn here")
        for each in (figure("cannot be drawn", (0, 1, 2)), figure("afterwards")):
            assert kept.of(*prepared(each)) == "drawn here"


@contextmanager
def serving(port):
    board = Board()
    board.post(html="<body>Confidential</body>", activity="")
    with server.listening(port, board, "trial.seq") as web:
        threading.Thread(target=web.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield web.server_address
        finally:
            web.shutdown()


def test_it_answers_only_to_its_own_names():
    with serving(0) as (host, port):
        assert host == "127.0.0.1"
        own = f"127.0.0.1:{port}"
        for hosts in ([own], [f"LOCALHOST:{port}"], ["localhost:8000"]):
            assert b"Confidential" in request(port, "/", hosts).body
        foreign = (f"example.test:{port}", "localhost.example.test", f"{own}@example.test", "")
        for hosts in ([], [own, "example.test"], *([each] for each in foreign)):
            for path in ("/", "/state", "/preview.js"):
                answer = request(port, path, hosts)
                assert answer.status == 403 and b"Confidential" not in answer.body


def test_it_serves_no_other_file_and_no_other_origin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.seq").write_text(SMALL)
    others = ["/trial.seq", f"{tmp_path}/trial.seq", "/../trial.seq", "/%2e%2e/trial.seq"]
    others += ["/fonts/", "/fonts/../trial.seq", "/style.css", "/preview.js/../page.html.j2"]
    origin = [("Origin", "http://example.test")]
    with serving(0) as (_, port):
        assert {request(port, path).status for path in others} == {404}
        assert request(port, "/", method="HEAD").body == b""
        for method, status in (("GET", 200), ("OPTIONS", 501), ("POST", 501)):
            answer = request(port, "/state", method=method, headers=origin)
            assert answer.status == status
            assert not [name for name in answer.headers if name.lower().startswith("access-")]
            policy = answer.headers["Content-Security-Policy"]
            assert policy.startswith("default-src 'none'; script-src 'self';")


def test_a_given_port_in_use_is_refused_and_the_default_gives_way(tmp_path, monkeypatch):
    (file := tmp_path / "trial.seq").write_text(SMALL)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = invoke(f"preview --port {port}", file)
        assert result.exit_code == 1 and f"port {port} is already in use" in result.output
        monkeypatch.setattr(server, "DEFAULT_PORT", port)
        with serving(None) as (_, other):
            assert other != port and request(other, "/").status == 200
    with serving(None) as address:
        assert address[1] == port


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("trail.seq", 1, "there is no such file"),
        (".", 1, "it is a folder"),
        ("trial.seq --templates house", 1, "no such folder of templates"),
        ("trial.seq --port 65536", 2, "--port"),
    ],
)
def test_what_no_save_would_mend_is_refused_at_once(line, status, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "trial.seq").write_text(SMALL)
    result = invoke(f"preview {line}")
    assert result.exit_code == status and message in result.output


def design(name, alternative=0.3, more=""):
    question = RESPONSE.replace("0.3", str(alternative))
    return f'{name} <- design("Study {name}") + {question} + {ERRORS} + fixed() {more}\n'


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_page_in_chromium(tmp_path):
    (file := tmp_path / "trial.seq").write_text(BAD)
    (house := tmp_path / "house").mkdir()
    # Without this, Chromium's own anchoring could be what keeps the place.
    (house / "house.css").write_text("* { overflow-anchor: none; } h1 { color: rgb(1, 2, 3); }")
    with Preview(file, "--templates", house) as preview, Browser(tmp_path / "profile") as browser:

        def text(name):
            """What can be seen of a part of the frame."""
            part = f"document.getElementById('preview-{name}')"
            return browser.value(f"{part}.checkVisibility() ? {part}.innerText : ''")

        def save(content):
            last = dict(preview.state)
            preview.save(content)
            state = preview.until(lambda now: now["version"] != last["version"])
            browser.until(f"""document.getElementById("preview-status").hidden &&
              document.getElementById("preview").dataset.edition === "{state["edition"]}" &&
              document.querySelector("#preview-error pre").textContent ===
                {json.dumps(state["error"])}""")

        # The last table of the last design.
        table = "[...document.querySelectorAll('.table')].at(-1)"

        def place():
            return browser.value(f"[{table}.getBoundingClientRect().top, scrollY]")

        preview.until(lambda state: state["error"])
        browser.open(preview.address, height=400)
        browser.value("window.sameWindow = true")
        assert "did you mean `title`?" in text("error") and not text("behind")

        browser.value("""const line = document.getElementById("preview-status");
          const note = () => line.checkVisibility() && (window.said = line.innerText);
          new MutationObserver(note).observe(line, { childList: true })""")
        save(design("b"))
        assert browser.value("window.said").startswith("Working: ") and not text("status")
        assert (text("error"), text("moved"), text("warnings")) == ("", "", "")
        assert (
            browser.value("getComputedStyle(document.querySelector('h1')).color") == "rgb(1, 2, 3)"
        )
        loaded = "[...fonts].filter((f) => f.status === 'loaded').map((f) => f.family)"
        assert "STIX" in browser.value(f"document.fonts.ready.then((fonts) => {loaded})")[0]
        browser.value(f"{table}.scrollIntoView(); scrollBy(0, -20)")
        top, alone = place()

        # A whole design comes above the reader, then grows, and then goes.
        save(design("a", 0.4) + design("b"))
        assert place()[0] == pytest.approx(top, abs=2) and (below := place()[1]) > alone + 500
        save(design("a", 0.4, "+ scenarios(p = seq(0.1, 0.6, by = 0.05))") + design("b"))
        assert place()[0] == pytest.approx(top, abs=2) and place()[1] > below
        save(design("b"))
        assert place() == pytest.approx([top, alone], abs=2)

        save(design("b", 0.35) + SPARE)
        assert place()[0] == pytest.approx(top, abs=2)
        marks = browser.value("""[...document.querySelectorAll("mark.moved")].map((mark) =>
          [mark.title, mark.textContent, getComputedStyle(mark).backgroundColor])""")
        assert ["Was 0.30", "0.35", "rgb(255, 229, 138)"] in marks
        assert browser.value("document.querySelectorAll('.table td mark.moved').length") > 0
        assert text("moved").startswith(f"Numbers: {len(marks)} moved")
        assert "`spare` has no stopping rule" in text("warnings")

        good, here = browser.value("document.querySelector('main').innerHTML"), place()
        save(BAD)
        assert MARKUP in text("error") and "last save without an error" in text("error")
        assert browser.value(
            "document.elementFromPoint(300, 20).closest('#preview-error') !== null"
        )
        assert browser.value("document.querySelector('main').innerHTML") == good
        assert place() == here

        save(design("b", 0.35).replace("Study b", MARKUP))
        assert (text("error"), text("moved"), text("warnings")) == ("", "", "")
        assert (
            browser.value("[document.title, document.querySelector('h1').innerText]")
            == [MARKUP] * 2
        )
        assert browser.value("[window.sameWindow, window.ran ?? 0]") == [True, 0]
        assert browser.complaints() == []

        preview.process.terminate()
        browser.until("document.getElementById('preview-status').textContent.includes('stopped')")
        assert "no longer follows the file" in text("status")
        assert "Traceback" not in preview.process.communicate(timeout=PATIENCE)[1]

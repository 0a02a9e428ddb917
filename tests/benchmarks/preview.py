"""From a save to the whole new page of `seqdsl preview`, against `render` to HTML as a process.

python tests/benchmarks/preview.py [--browser]. Each round has another hazard ratio and another
median, so that every figure is drawn anew. The time ends when a client has the page with its
figures and marks; with --browser, when Chromium has painted it.
"""

import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from timing import SEQDSL, compare, process, seconds

sys.path.insert(0, str(Path(__file__).parent.parent))
from live_page.browser import Browser
from live_page.running import Preview

FIRST = (Path(__file__).parents[2] / "examples/first-design.seq").read_text("utf-8")
PAINTED = "new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"


def design(index):
    text = FIRST.replace("hr <= 0.7", f"hr <= {0.61 + index / 100:.2f}")
    text = text.replace("control_median = 13", f"control_median = {14 + index}")
    text = text.replace("spend_hsd(-2)", f"spend_hsd({-2.1 - index / 10:.1f})")
    return text.replace("Overall survival", f"Round {index}.")


def main(folder, stack):
    file, copy = folder / "live/trial.seq", folder / "trial.seq"
    file.parent.mkdir()
    file.write_text(FIRST)
    preview = stack.enter_context(Preview(file))
    figures = preview.showing("Overall survival")["html"].count("<svg")
    browser = stack.enter_context(Browser(folder / "profile")) if "--browser" in sys.argv else None
    if browser:
        browser.open(preview.address)

    def save(index):
        preview.save(design(index))
        if browser:
            browser.until(f"document.title === 'Round {index}.'")
            browser.value(PAINTED)
        else:
            page = preview.showing(f"Round {index}.")["html"]
            assert page.count("<svg") == figures and "<mark" in page

    def render(index):
        copy.write_text(design(index))
        return process(*SEQDSL, "render", copy, "-o", folder / "trial.html")[0]

    compare("From a save to the page, against render", lambda i: seconds(save, i), render, 9)


if __name__ == "__main__":
    with ExitStack() as stack:
        main(Path(stack.enter_context(tempfile.TemporaryDirectory())), stack)

"""Put the live page's script and messages round the protocol's own page."""

import re
from functools import cache

import jinja2

from seqdsl import resources
from seqdsl.preview.board import State

_FOLDER = resources.TEMPLATES / "page"
FILES = {
    "/preview.js": (_FOLDER / "preview.js", "text/javascript; charset=utf-8"),
    "/preview.css": (_FOLDER / "preview.css", "text/css; charset=utf-8"),
}
_POLICY = re.compile(r'<meta http-equiv="Content-Security-Policy"[^>]*>', re.IGNORECASE)


def sheet(html: str) -> str:
    """The page's own policy would forbid the script. The server's header takes its place."""
    return _POLICY.sub("", html)


def whole(state: State, name: str) -> str:
    """The frame goes last in the body, and holds the messages even where no script runs."""
    page = sheet(state.html)
    end = page.rfind("</body>") if "</body>" in page else len(page)
    return page[:end] + _template().render(state=state, name=name) + page[end:]


@cache
def _template() -> jinja2.Template:
    text = (_FOLDER / "preview.html.j2").read_text("utf-8")
    return jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined).from_string(text)

"""Answer a browser on this machine. An address is looked up in a list, and never names a file."""

import errno
import json
import os
import re
import socketserver
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import parse_qs

from seqdsl.language.diagnostics import error
from seqdsl.preview import frame
from seqdsl.preview.board import Board

HOST = "127.0.0.1"
DEFAULT_PORT = 7377
# A site that points its own name at this machine still sends that name. The port may differ from
# ours, since it may have been forwarded.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; font-src 'self' data:; img-src data:; "
    "base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_FIRST_PAGE_SECONDS = 10
_POLL_SECONDS = 25


class Server(socketserver.ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 64
    # On Windows this option would take a port that is in use.
    allow_reuse_address = os.name == "posix"

    def __init__(self, port: int, board: Board, name: str) -> None:
        super().__init__((HOST, port), _Handler)
        self.board, self.name = board, name

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        # A tab that is closed leaves its request unanswered.
        if not isinstance(sys.exception(), ConnectionError | TimeoutError):
            super().handle_error(request, client_address)


def listening(port: int | None, board: Board, name: str) -> Server:
    """With no `port`, the default one, or any that is free."""
    wanted = DEFAULT_PORT if port is None else port
    try:
        return Server(wanted, board, name)
    except OSError as fault:
        if port is None:
            return listening(0, board, name)
        in_use = fault.errno == errno.EADDRINUSE
        problem = "is already in use" if in_use else f"cannot be opened: {fault.strerror}"
        hint = "give another with --port, or leave --port out to get a free one"
        raise error(f"{HOST}:{port}", f"port {port} {problem}", hint) from None


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60
    disable_nagle_algorithm = True

    def do_GET(self) -> None:
        hosts = self.headers.get_all("Host", [])
        path, _, query = self.path.partition("?")
        board = self.server.board
        if len(hosts) != 1 or not _OWN_HOST.fullmatch(hosts[0].strip()):
            self._refuse(HTTPStatus.FORBIDDEN, f"This page is served only as {self.server.address}")
        elif path == "/":
            state = board.wait(lambda now: bool(now.html or now.error), _FIRST_PAGE_SECONDS)
            self._send(frame.whole(state, self.server.name).encode(), "text/html; charset=utf-8")
        elif path == "/state":
            self._send_state({key: values[0] for key, values in parse_qs(query).items()})
        elif path in frame.FILES:
            file, kind = frame.FILES[path]
            self._send(file.read_bytes(), kind)
        elif font := board.state.fonts.get(path):
            self._send(font.read_bytes(), "font/ttf", cache="private, max-age=86400")
        else:
            self._refuse(HTTPStatus.NOT_FOUND, "There is no such page.")

    do_HEAD = do_GET

    def _send_state(self, known: dict[str, str]) -> None:
        """It waits for a version that the reader lacks, and leaves out a page that it has."""
        version = known.get("version")
        state = self.server.board.wait(lambda now: now.version != version, _POLL_SECONDS)
        keys = ("version", "edition", "error", "warnings", "activity")
        answer = {key: getattr(state, key) for key in keys}
        if state.html and state.edition != known.get("edition"):
            answer["html"] = frame.sheet(state.html)
        self._send(json.dumps(answer).encode(), "application/json")

    def _refuse(self, status: HTTPStatus, reason: str) -> None:
        self._send(f"{reason}\n".encode(), "text/plain; charset=utf-8", status)

    def _send(
        self, body: bytes, kind: str, status: HTTPStatus = HTTPStatus.OK, cache: str = "no-store"
    ) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", cache)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def end_headers(self) -> None:
        """Here they also reach the base class's own refusals."""
        for name, value in _HEADERS.items():
            self.send_header(name, value)
        super().end_headers()

    def version_string(self) -> str:
        return "seqdsl"

    def log_message(self, format: str, *args: Any) -> None:
        pass

"""Start `seqdsl preview` as a user would, and talk to it with a plain HTTP client."""

import http.client
import json
import signal
import subprocess
import sys
import time
from urllib.parse import urlencode, urlsplit

# Only a test that is about to fail waits this long.
PATIENCE = 60


class Preview:
    def __init__(self, file, *options, **settings):
        self.file, self.state = file, {"version": "", "edition": ""}
        command = [sys.executable, "-m", "seqdsl", "preview", file, "--port", "0", *options]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        self.process = subprocess.Popen(command, start_new_session=True, **pipes, **settings)
        self.address = self.process.stdout.readline().strip()
        assert self.address.startswith("http://127.0.0.1:"), self.process.communicate()
        self.port = urlsplit(self.address).port

    def __enter__(self):
        return self

    def __exit__(self, *fault):
        if self.process.poll() is None:
            self.process.send_signal(signal.SIGTERM)
            self.process.communicate(timeout=PATIENCE)

    def get(self, path, **options):
        return request(self.port, path, **options)

    def until(self, wanted):
        """Follow the server as the page does, up to a state that is wanted and at rest."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            known = urlencode({key: self.state[key] for key in ("version", "edition")})
            self.state |= json.loads(self.get(f"/state?{known}").body)
            if not self.state["activity"] and wanted(self.state):
                return dict(self.state)
        raise AssertionError({key: self.state[key] for key in ("error", "activity")})

    def save(self, text):
        """By a rename, so that no half-written file is seen."""
        draft = self.file.with_name("draft")
        draft.write_text(text, "utf-8")
        draft.replace(self.file)

    def showing(self, words):
        return self.until(lambda state: not state["error"] and words in state.get("html", ""))


def request(port, path, hosts=None, method="GET", headers=()):
    """The answer, with its `body`. It goes to our own server, whatever `hosts` it names."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=PATIENCE)
    try:
        connection.putrequest(method, path, skip_host=hosts is not None)
        for name, value in [*(("Host", host) for host in hosts or ()), *headers]:
            connection.putheader(name, value)
        connection.endheaders()
        answer = connection.getresponse()
        answer.body = answer.read()
        return answer
    finally:
        connection.close()

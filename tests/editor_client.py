"""An editor for the tests: pygls's client, talking to `seqdsl lsp` in a process of its own."""

import asyncio
import os
import re
import sys
from collections import defaultdict

from lsprotocol import converters, types
from pygls.lsp.client import LanguageClient

from designs import ROOT

# Only so that a test that would hang fails instead.
PATIENCE = 180
EVERYTHING = types.Range(types.Position(0, 0), types.Position(10_000, 0))
CURSOR = "‸"
CAPABLE = {
    "general": {"positionEncodings": ["utf-8", "utf-16"]},
    "workspace": {"inlayHint": {"refreshSupport": True}},
    "textDocument": {
        "completion": {"completionItem": {"snippetSupport": True}},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True},
        "signatureHelp": {
            "signatureInformation": {"parameterInformation": {"labelOffsetSupport": True}}
        },
    },
}


def position_after(text):
    """By the protocol's own definition, and with no code of the server's."""
    lines = re.split("\r\n|\r|\n", text)
    return types.Position(len(lines) - 1, len(lines[-1].encode("utf-16-le")) // 2)


def index_of(text, position):
    return next(i for i in range(len(text) + 1) if position_after(text[:i]) == position)


def covered(text, place):
    return text[index_of(text, place.start) : index_of(text, place.end)]


def edited(text, edits):
    for edit in sorted(edits, key=lambda each: each.range.start, reverse=True):
        start, end = index_of(text, edit.range.start), index_of(text, edit.range.end)
        text = text[:start] + edit.new_text + text[end:]
    return text


class Editor:
    def __init__(self, capabilities, folder=ROOT):
        self._runner = asyncio.Runner()
        self.client = client = LanguageClient("test", "1")
        self.published, self.versions = defaultdict(list), {}
        self.refreshes, self.complaints = 0, []
        client.report_server_error = lambda fault, source: self.complaints.append(fault)

        @client.feature(types.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def published(params):
            self.published[params.uri].append(params)

        @client.feature(types.WORKSPACE_INLAY_HINT_REFRESH)
        def refresh(params):
            self.refreshes += 1

        @client.feature(types.WINDOW_SHOW_MESSAGE)
        def shown(params):
            self.complaints.append(params.message)

        command = (sys.executable, "-P", "-m", "seqdsl", "lsp", "--stdio")
        settings = os.environ | {"PYTHONPATH": str(ROOT)}
        self.run(client.start_io(*command, cwd=folder, env=settings))
        self.process = client._server
        able = converters.get_converter().structure(capabilities, types.ClientCapabilities)
        self.server = self.ask(types.INITIALIZE, types.InitializeParams(able)).capabilities
        self.tell(types.INITIALIZED, types.InitializedParams())

    def run(self, work):
        return self._runner.run(asyncio.wait_for(work, PATIENCE))

    def ask(self, method, params):
        async def asking():
            return await self.client.protocol.send_request_async(method, params)

        return self.run(asking())

    def tell(self, method, params):
        async def telling():
            self.client.protocol.notify(method, params)

        self.run(telling())

    def until(self, condition):
        async def waiting():
            while not (found := condition()):
                await asyncio.sleep(0.01)
            return found

        return self.run(waiting())

    def open(self, text):
        uri = f"file:///essai%20%C3%A0/{len(self.versions)}.seq"
        self.versions[uri] = 1
        item = types.TextDocumentItem(uri, "seqdsl", 1, text)
        self.tell(types.TEXT_DOCUMENT_DID_OPEN, types.DidOpenTextDocumentParams(item))
        return types.TextDocumentIdentifier(uri)

    def change(self, file, text):
        self.versions[file.uri] += 1
        params = types.DidChangeTextDocumentParams(
            types.VersionedTextDocumentIdentifier(self.versions[file.uri], file.uri),
            [types.TextDocumentContentChangeWholeDocument(text)],
        )
        self.tell(types.TEXT_DOCUMENT_DID_CHANGE, params)

    def close(self, file):
        self.tell(types.TEXT_DOCUMENT_DID_CLOSE, types.DidCloseTextDocumentParams(file))

    def messages(self, file):
        """The first that are published for the present version."""

        def found():
            current = [p for p in self.published[file.uri] if p.version == self.versions[file.uri]]
            return next((each.diagnostics for each in current if each.diagnostics), None)

        return self.until(found)

    def hints(self, file):
        found = self.ask(types.TEXT_DOCUMENT_INLAY_HINT, types.InlayHintParams(file, EVERYTHING))
        return {hint.position.line: hint.label for hint in found}

    def refreshed_hints(self, file):
        """As an editor does: ask again only when told to."""
        while True:
            seen = self.refreshes
            if found := self.hints(file):
                return found
            self.until(lambda seen=seen: self.refreshes > seen)

    def held_hints(self, file):
        """Without refresh. Each request waits some seconds for the figures, and then has none."""
        return next(filter(None, (self.hints(file) for _ in range(20))), None)

    def at_cursor(self, method, marked):
        before, _, after = marked.partition(CURSOR)
        file = self.open(before + after)
        params = types.METHOD_TO_TYPES[method][2](file, position_after(before))
        answer = self.ask(method, params)
        self.close(file)
        return answer

    def leave(self):
        """The server's exit status, and what it wrote to standard error."""
        if self.process.returncode is None:
            self.ask(types.SHUTDOWN, None)
            self.tell(types.EXIT, None)
        # Workers share this stream, so it ends only when the last of them has.
        log = self.run(self.process.stderr.read())
        self.run(self.client.stop())
        self._runner.close()
        return self.process.returncode, log.decode()

"""The language server: which files are open, and which request gets which answer.

The event loop only routes. Reading a text takes place on a thread, and statistics in `workers`.
"""

import asyncio
import logging
import signal
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from lsprotocol import types
from pygls.lsp.server import LanguageServer
from pygls.protocol import LanguageServerProtocol, lsp_method

from seqdsl.editor import answers
from seqdsl.editor.revision import Revision
from seqdsl.editor.streams import take_streams
from seqdsl.editor.workers import Workers
from seqdsl.version import __version__

Answer = TypeVar("Answer")

# A client that gives up on a request for hints keeps the stale ones, as Eglot does after 10 s.
_HELD_SECONDS = 8


class _Protocol(LanguageServerProtocol):
    @lsp_method(types.INITIALIZE)
    def lsp_initialize(
        self, params: types.InitializeParams
    ) -> Generator[Any, Any, types.InitializeResult]:
        """pygls would agree to other columns than those of UTF-16, which every client has."""
        if params.capabilities.general:
            params.capabilities.general.position_encodings = None
        return (yield from super().lsp_initialize(params))


class Server(LanguageServer):
    def __init__(self) -> None:
        # A design file is short, so each change brings the whole of it.
        whole = types.TextDocumentSyncKind.Full
        super().__init__("seqdsl", __version__, whole, protocol_cls=_Protocol)
        self.revisions: dict[str, Revision] = {}
        self.workers = Workers()
        self.was_shut_down = False
        self._thread = ThreadPoolExecutor(1)
        self._examining: dict[str, asyncio.Task[None]] = {}
        self._lifetime: asyncio.Task[None] | None = None

    def client_has(self, capability: str) -> Any:
        """The capability at this dotted path, or None."""
        found: Any = self.client_capabilities
        for name in capability.split("."):
            found = getattr(found, name, None)
        return found

    def revise(self, uri: str, version: int, text: str) -> None:
        self._lifetime = self._lifetime or asyncio.create_task(self._close_workers_at_end())
        earlier = self.drop(uri)
        revision = self.revisions[uri] = Revision(uri, version, text, earlier)
        work = revision.examine(self._thread, self.workers, self._publish, self._refresh_hints)
        self._examining[uri] = asyncio.create_task(work)
        self._examining[uri].add_done_callback(lambda _: revision.settle())
        if earlier and earlier.summaries:
            self._refresh_hints()

    def drop(self, uri: str) -> Revision | None:
        """Stop all work on the file's present text."""
        if task := self._examining.pop(uri, None):
            task.cancel()
        return self.revisions.pop(uri, None)

    async def answer(self, uri: str, work: Callable[..., Answer], *given: Any) -> Answer | None:
        if uri not in self.revisions:
            return None
        loop = asyncio.get_running_loop()
        return await loop.run_in_executor(self._thread, work, self.revisions[uri], *given)

    def _publish(self, revision: Revision) -> None:
        found = [answers.diagnostic(revision.buffer, each) for each in revision.messages]
        params = types.PublishDiagnosticsParams(revision.uri, found, revision.version)
        self.text_document_publish_diagnostics(params)

    def _refresh_hints(self) -> None:
        if self.client_has("workspace.inlay_hint.refresh_support"):
            self.workspace_inlay_hint_refresh(None)

    async def _close_workers_at_end(self) -> None:
        """The event loop cancels this as it ends, whatever the cause."""
        try:
            await asyncio.Event().wait()
        finally:
            await self.workers.close()


def _opened(ls: Server, params: types.DidOpenTextDocumentParams) -> None:
    document = params.text_document
    ls.revise(document.uri, document.version, document.text)


def _changed(ls: Server, params: types.DidChangeTextDocumentParams) -> None:
    document = params.text_document
    ls.revise(document.uri, document.version, ls.workspace.get_text_document(document.uri).source)


def _closed(ls: Server, params: types.DidCloseTextDocumentParams) -> None:
    uri = params.text_document.uri
    ls.drop(uri)
    ls.text_document_publish_diagnostics(types.PublishDiagnosticsParams(uri, []))


async def _shutdown(ls: Server, params: None) -> None:
    ls.was_shut_down = True
    for uri in list(ls.revisions):
        ls.drop(uri)
    await ls.workers.close()


async def _completion(ls: Server, params: types.CompletionParams) -> types.CompletionList:
    snippets = ls.client_has("text_document.completion.completion_item.snippet_support")
    uri = params.text_document.uri
    items = await ls.answer(uri, answers.completions, params.position, bool(snippets))
    return types.CompletionList(is_incomplete=False, items=items or [])


async def _hover(ls: Server, params: types.HoverParams) -> types.Hover | None:
    formats = ls.client_has("text_document.hover.content_format") or [types.MarkupKind.Markdown]
    as_markdown = types.MarkupKind.Markdown in formats
    return await ls.answer(params.text_document.uri, answers.hover, params.position, as_markdown)


async def _signature(ls: Server, params: types.SignatureHelpParams) -> types.SignatureHelp | None:
    information = "text_document.signature_help.signature_information"
    offsets = ls.client_has(f"{information}.parameter_information.label_offset_support")
    uri = params.text_document.uri
    return await ls.answer(uri, answers.signature_help, params.position, bool(offsets))


async def _definition(ls: Server, params: types.DefinitionParams) -> types.Location | None:
    return await ls.answer(params.text_document.uri, answers.definition, params.position)


async def _formatting(
    ls: Server, params: types.DocumentFormattingParams
) -> list[types.TextEdit] | None:
    return await ls.answer(params.text_document.uri, answers.formatting)


async def _code_action(ls: Server, params: types.CodeActionParams) -> list[types.CodeAction]:
    revision, only = ls.revisions.get(params.text_document.uri), params.context.only
    if revision is None or (only and types.CodeActionKind.QuickFix not in only):
        return []
    await revision.checked.wait()
    return answers.quick_fixes(revision, params.range)


async def _inlay_hint(ls: Server, params: types.InlayHintParams) -> list[types.InlayHint]:
    revision = ls.revisions.get(params.text_document.uri)
    if revision is None:
        return []
    # A client that cannot be told to ask again is answered when the figures are there.
    if not ls.client_has("workspace.inlay_hint.refresh_support"):
        with suppress(TimeoutError):
            await asyncio.wait_for(revision.computed.wait(), _HELD_SECONDS)
    is_current = ls.revisions.get(revision.uri) is revision
    return answers.inlay_hints(revision, params.range) if is_current else []


async def _symbols(
    ls: Server, params: types.DocumentSymbolParams
) -> list[types.DocumentSymbol] | list[types.SymbolInformation]:
    uri = params.text_document.uri
    found = await ls.answer(uri, answers.symbols) or []
    if ls.client_has("text_document.document_symbol.hierarchical_document_symbol_support"):
        return found
    return [
        types.SymbolInformation(types.Location(uri, each.range), each.name, each.kind)
        for each in found
    ]


_FEATURES: tuple[tuple[str, Callable[..., Any], object], ...] = (
    (types.TEXT_DOCUMENT_DID_OPEN, _opened, None),
    (types.TEXT_DOCUMENT_DID_CHANGE, _changed, None),
    (types.TEXT_DOCUMENT_DID_CLOSE, _closed, None),
    (types.SHUTDOWN, _shutdown, None),
    (types.TEXT_DOCUMENT_COMPLETION, _completion, types.CompletionOptions(["(", " "])),
    (types.TEXT_DOCUMENT_HOVER, _hover, None),
    (types.TEXT_DOCUMENT_SIGNATURE_HELP, _signature, types.SignatureHelpOptions(["(", ",", "="])),
    (types.TEXT_DOCUMENT_DEFINITION, _definition, None),
    (types.TEXT_DOCUMENT_FORMATTING, _formatting, None),
    (
        types.TEXT_DOCUMENT_CODE_ACTION,
        _code_action,
        types.CodeActionOptions([types.CodeActionKind.QuickFix]),
    ),
    (types.TEXT_DOCUMENT_INLAY_HINT, _inlay_hint, None),
    (types.TEXT_DOCUMENT_DOCUMENT_SYMBOL, _symbols, None),
)


def serve() -> int:
    """Until the client says `exit`, or goes away. The status is 1 if it asked for no shutdown."""
    # Python's own handler would wait for the thread that reads the input.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    # It warns of each notification that has no handler, and editors show that as a fault.
    logging.getLogger("pygls").setLevel(logging.ERROR)
    server = Server()
    for method, handler, options in _FEATURES:
        server.feature(method, options)(handler)
    server.start_io(*take_streams())
    return 0 if server.was_shut_down else 1

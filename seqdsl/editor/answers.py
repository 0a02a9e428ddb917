"""The answer to each request about a revision, in the protocol's types."""

from lsprotocol import types

from seqdsl.editor import lookup
from seqdsl.editor.buffer import Buffer
from seqdsl.editor.completion import offers_at, word_start
from seqdsl.editor.messages import Message, corrections
from seqdsl.editor.offers import Offer
from seqdsl.editor.outline import Call
from seqdsl.editor.revision import Revision
from seqdsl.language.diagnostics import SeqError
from seqdsl.language.formatter import formatted
from seqdsl.language.reader import check_size
from seqdsl.vocabulary import VOCABULARY

_KINDS = {
    "call": types.CompletionItemKind.Function,
    "bare_call": types.CompletionItemKind.Function,
    "label": types.CompletionItemKind.Property,
    "name": types.CompletionItemKind.Variable,
    "constant": types.CompletionItemKind.EnumMember,
}


def diagnostic(buffer: Buffer, message: Message) -> types.Diagnostic:
    levels = types.DiagnosticSeverity
    return types.Diagnostic(
        buffer.range(message.start, message.end),
        message.text,
        severity=levels.Warning if message.is_warning else levels.Error,
        source="seqdsl",
    )


def completions(
    revision: Revision, position: types.Position, snippets: bool
) -> list[types.CompletionItem]:
    outline, offset = revision.outline, revision.buffer.offset(position)
    typed = revision.buffer.range(word_start(outline, offset), offset)
    following = outline.text[offset:].lstrip(" ")[:2]
    formats, items = types.InsertTextFormat, []
    for order, offer in enumerate(offers_at(outline, offset)):
        text = _inserted(offer, following, snippets)
        item = types.CompletionItem(
            offer.word,
            kind=_KINDS[offer.kind],
            detail=offer.detail or None,
            documentation=offer.documentation or None,
            sort_text=f"{order:04}",
            filter_text=offer.word.strip('"`'),
            text_edit=types.TextEdit(typed, text),
            insert_text_format=formats.Snippet if text.endswith("$0)") else formats.PlainText,
        )
        items.append(item)
    return items


def _inserted(offer: Offer, following: str, snippets: bool) -> str:
    """With its `=` or its brackets, unless they are there."""
    if offer.kind == "label" and not following.startswith("="):
        return f"{offer.word} = "
    if offer.kind == "bare_call" and not following.startswith("("):
        return f"{offer.word}()"
    if offer.kind == "call" and not following.startswith("("):
        return f"{offer.word}($0)" if snippets else f"{offer.word}("
    return offer.word


def hover(revision: Revision, position: types.Position, as_markdown: bool) -> types.Hover | None:
    outline = revision.outline
    token = outline.word_at(revision.buffer.offset(position))
    if token is None:
        return None
    parts = [lookup.description(outline, token, as_markdown)]
    target, statement = lookup.definition(outline, token), outline.assignment(token.word)
    if statement and statement.target == target:
        parts += revision.summaries.get(token.word, [])
    if not any(parts):
        return None
    kind = types.MarkupKind.Markdown if as_markdown else types.MarkupKind.PlainText
    content = types.MarkupContent(kind, "\n\n".join(filter(None, parts)))
    return types.Hover(content, revision.buffer.range(token.start, token.end))


def signature_help(
    revision: Revision, position: types.Position, offsets: bool
) -> types.SignatureHelp | None:
    found = lookup.signature_at(revision.outline, revision.buffer.offset(position))
    if found is None:
        return None
    parameters, start = [], len(found.function) + 1
    for part, meaning in zip(found.parts, found.meanings, strict=True):
        # A name alone is ambiguous: `n` is also part of `max_n`.
        label = (start, start + len(part)) if offsets else part
        parameters.append(types.ParameterInformation(label, meaning or None))
        start += len(part) + len(", ")
    whole = f"{found.function}({', '.join(found.parts)})"
    information = types.SignatureInformation(whole, found.summary, parameters)
    # Left out, it would mean the first.
    active = len(parameters) if found.active is None else found.active
    return types.SignatureHelp([information], active_signature=0, active_parameter=active)


def definition(revision: Revision, position: types.Position) -> types.Location | None:
    token = revision.outline.word_at(revision.buffer.offset(position))
    target = lookup.definition(revision.outline, token) if token else None
    if target is None:
        return None
    return types.Location(revision.uri, revision.buffer.range(target.start, target.end))


def formatting(revision: Revision) -> list[types.TextEdit]:
    source = revision.buffer.source
    try:
        check_size(source.name, len(source.text))
        text = formatted(source)
    except SeqError:
        return []
    return [] if text == source.text else [revision.buffer.replaced_by(text)]


def quick_fixes(revision: Revision, asked: types.Range) -> list[types.CodeAction]:
    """For the messages on the lines that are asked about."""
    buffer, actions = revision.buffer, []
    for message in revision.messages:
        shown = diagnostic(buffer, message)
        if shown.range.end.line < asked.start.line or shown.range.start.line > asked.end.line:
            continue
        changes = corrections(revision.outline, message)
        edits = [types.TextEdit(buffer.range(start, end), text) for start, end, text in changes]
        if edits:
            action = types.CodeAction(
                f"Change `{message.written}` to `{message.meant}`",
                kind=types.CodeActionKind.QuickFix,
                diagnostics=[shown],
                is_preferred=shown.range.start <= asked.end and asked.start <= shown.range.end,
                edit=types.WorkspaceEdit(changes={revision.uri: edits}),
            )
            actions.append(action)
    return sorted(actions, key=lambda action: not action.is_preferred)


def inlay_hints(revision: Revision, asked: types.Range) -> list[types.InlayHint]:
    hints = []
    for name, summaries in revision.summaries.items():
        if statement := revision.outline.assignment(name):
            position = revision.buffer.line_end(statement.start)
            if asked.start <= position <= asked.end:
                hints.append(types.InlayHint(position, "; ".join(summaries), padding_left=True))
    return sorted(hints, key=lambda hint: hint.position)


def symbols(revision: Revision) -> list[types.DocumentSymbol]:
    """Each assigned name with its clauses, and each statement such as protocol()."""
    buffer, found = revision.buffer, []

    def of_call(call: Call, last: int) -> types.DocumentSymbol:
        assert call.function
        start, end = call.function.start, call.function.end
        whole = buffer.range(start, min(call.end + 1, last))
        kind = types.SymbolKind.Function
        return types.DocumentSymbol(call.name, kind, whole, buffer.range(start, end))

    for statement in revision.outline.statements:
        target, last = statement.target, statement.tokens[-1].end
        calls = [of_call(call, last) for call in statement.outer_calls if call.name in VOCABULARY]
        if target is None:
            found += calls
            continue
        kind = types.SymbolKind.Object if calls else types.SymbolKind.Variable
        whole, name = buffer.range(statement.start, last), buffer.range(target.start, target.end)
        found.append(types.DocumentSymbol(target.text, kind, whole, name, children=calls))
    return found

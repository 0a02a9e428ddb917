"""The reference for the language, from the clauses' own declarations."""

import textwrap

from seqdsl.language import spelling
from seqdsl.language.declaration import Declaration, Parameter
from seqdsl.vocabulary import OUTCOME, PART, RULE, VOCABULARY

_HEADINGS = {
    OUTCOME: "Outcomes",
    RULE: "Stopping rules",
    PART: "Bounds, priors and other parts of clauses",
    "": "Other clauses",
}


def _by_heading() -> dict[str, list[Declaration]]:
    found: dict[str, list[Declaration]] = {heading: [] for heading in _HEADINGS.values()}
    for word in VOCABULARY.values():
        found[_HEADINGS.get(word.kind, _HEADINGS[""])].append(word)
    return found


def signature(word: Declaration) -> str:
    return f"{word.name}({', '.join(signature_parts(word))})"


def signature_parts(word: Declaration) -> list[str]:
    return [
        "..." if name in word.collecting else name + _default(p)
        for name, p in word.parameters.items()
    ]


def _default(parameter: Parameter) -> str:
    return f" = {text}" if (text := spelling.default(parameter)) else ""


def argument(word: Declaration, parameter: Parameter) -> tuple[str, str]:
    name = "..." if parameter.name in word.collecting else parameter.name
    needed = ", required" if parameter.required else ""
    return name, f"{parameter.meaning} ({parameter.takes.words}{needed})"


def overview(width: int) -> str:
    column = max(map(len, VOCABULARY)) + 4
    parts = []
    for heading, words in _by_heading().items():
        lines = [_hang(f"  {w.name}".ljust(column), w.paragraphs[0], width) for w in words]
        parts.append("\n".join([heading, *lines]))
    return "\n\n".join([*parts, "`seqdsl explain NAME` gives a clause's arguments and an example."])


def explain(word: Declaration, width: int) -> str:
    parts = [textwrap.fill(signature(word), width, subsequent_indent="    ")]
    parts += [textwrap.fill(paragraph, width) for paragraph in word.paragraphs]
    if arguments := [argument(word, parameter) for parameter in word.parameters.values()]:
        column = max(len(name) for name, _ in arguments) + 4
        parts.append("\n".join(_hang(f"  {n}".ljust(column), text, width) for n, text in arguments))
    return "\n\n".join([*parts, "Example:\n" + textwrap.indent(word.example, "  ")])


def _hang(first: str, text: str, width: int) -> str:
    return textwrap.fill(text, width, initial_indent=first, subsequent_indent=" " * len(first))


def markdown() -> str:
    parts = [
        "# Clause reference",
        "`seqdsl explain NAME` prints the same text. `python -m seqdsl.reference` writes it all.",
    ]
    for heading, words in _by_heading().items():
        parts.append(f"## {heading}")
        for word in words:
            parts += [f"### {word.name}", entry(word)]
    return "\n\n".join(parts) + "\n"


def entry(word: Declaration) -> str:
    """One word's part of the reference, in Markdown."""
    parts = [f"`{signature(word)}`", *word.paragraphs]
    if arguments := [argument(word, parameter) for parameter in word.parameters.values()]:
        parts.append("\n".join(f"- `{name}`: {text}" for name, text in arguments))
    return "\n\n".join([*parts, f"```r\n{word.example}\n```"])


if __name__ == "__main__":
    print(markdown(), end="")

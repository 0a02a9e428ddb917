"""Rows of results for Python users."""

from html import escape
from typing import Any

from seqdsl.numerics.estimate import Estimate

# Results by their keys in the JSON.
Row = dict[str, Any]


class Records(list[Row]):
    """A list of dictionaries, keyed as in the JSON, which a notebook shows as a table."""

    def _repr_html_(self) -> str:
        keys = list(dict.fromkeys(key for row in self for key in row))
        head = "".join(f"<th>{escape(key)}</th>" for key in keys)
        body = "".join(
            "<tr>" + "".join(f"<td>{escape(_cell(row.get(key)))}</td>" for key in keys) + "</tr>"
            for row in self
        )
        return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {_cell(each)}" for name, each in value.items())
    if isinstance(value, list | tuple):
        return "(" + ", ".join(map(_cell, value)) + ")"
    if isinstance(value, Estimate | float):
        return f"{float(value):.6g}"
    return "–" if value is None else str(value)

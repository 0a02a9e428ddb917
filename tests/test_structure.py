"""The rules of docs/architecture.md that the import contracts cannot state."""

import ast
import re

import jinja2
from jinja2 import nodes

from designs import ROOT
from seqdsl.endpoints.endpoint import Endpoint
from seqdsl.vocabulary import VOCABULARY

WORDING = sorted((ROOT / "templates/wording").rglob("*.j2"))
OUTCOMES = {
    kind.__name__
    for word in VOCABULARY.values()
    for kind in word.make.__mro__
    if issubclass(kind, Endpoint) and kind is not Endpoint
}


def asks_for_a_kind(node):
    """A call that tests an outcome's class or probes its attributes, or a test of its name."""
    if isinstance(node, ast.Compare):
        return "outcome.clause" in ast.unparse(node)
    if not isinstance(node, ast.Call):
        return False
    function, given = ast.unparse(node.func), " ".join(map(ast.unparse, node.args))
    if function in ("getattr", "hasattr"):
        return "outcome" in given
    names_a_kind = OUTCOMES & set(re.findall(r"\w+", given))
    return bool(names_a_kind) and function.endswith(("isinstance", "outcome_for", "register"))


def test_few_places_ask_which_outcome_they_have():
    places = [
        f"{path.name}:{node.lineno}"
        for path in (ROOT / "seqdsl").rglob("*.py")
        if "endpoints" not in path.parts
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if asks_for_a_kind(node)
    ]
    assert 0 < len(places) <= 15, places


def test_the_wording_does_not_ask_for_an_outcome_by_name():
    asking = re.compile(r"\.clause (==|!=|in|not in) ")
    assert [path.name for path in WORDING if asking.search(path.read_text("utf-8"))] == []


def is_arithmetic(node):
    if isinstance(node, nodes.Filter):
        return node.name in ("abs", "round", "sum", "min", "max")
    if isinstance(node, nodes.Neg):
        return not isinstance(node.node, nodes.Const)
    return not isinstance(node, nodes.And | nodes.Or)


def test_the_wording_does_no_arithmetic():
    environment = jinja2.Environment(extensions=["jinja2.ext.do"])
    places = [
        f"{path.name}:{node.lineno}"
        for path in WORDING
        for node in environment.parse(path.read_text("utf-8")).find_all(
            (nodes.BinExpr, nodes.Neg, nodes.Filter)
        )
        if is_arithmetic(node)
    ]
    assert WORDING and places == []

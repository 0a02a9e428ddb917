"""What was released keeps working. The files in `0.1.0/` were written by commit 47c47fa.

They are never regenerated. A later release gets a folder of its own.
"""

import hashlib
import json
import re
from pathlib import Path

import pytest

import seqdsl
from designs import invoke
from released import surface
from seqdsl.language import syntax
from seqdsl.language.parser import parse
from seqdsl.language.reader import read_source

FOLDER = Path(__file__).parent / "0.1.0"
INTERFACE = json.loads((FOLDER / "interface.json").read_text("utf-8"))
DESIGNS = sorted(path.name for path in FOLDER.glob("*.seq"))


@pytest.fixture(autouse=True)
def in_the_folder(monkeypatch):
    monkeypatch.chdir(FOLDER)


def test_the_files_are_as_they_were_released():
    files = sorted(path.as_posix() for path in Path().rglob("*") if path.is_file())
    content = b"".join(Path(name).read_bytes().replace(b"\r\n", b"\n") for name in files)
    assert hashlib.sha256(content).hexdigest()[:16] == "b0c47b8c41c7e949"


def arguments(signature):
    return re.findall(r"(?:^|, )((?:\w+|\.\.\.)(?: = (?:c\(.*?\)|[^,]+))?)", signature)


def calls(node):
    if isinstance(node, syntax.Call):
        yield node
    if isinstance(node, tuple):
        children = node
    else:
        children = [getattr(node, name) for name in getattr(node, "__dataclass_fields__", ())]
    for child in children:
        yield from calls(child)


def test_the_files_use_every_clause_and_named_argument():
    used = {}
    for name in DESIGNS:
        for call in calls(parse(read_source(Path(name))).statements):
            given = {each.name.name for each in call.arguments if each.name}
            used.setdefault(call.function.name, set()).update(given)
    for name, clause in INTERFACE["clauses"].items():
        named = arguments(clause["arguments"])[clause["unnamed"] :]
        assert {each.split(" ")[0] for each in named} - {"..."} <= used[name], name


@pytest.mark.parametrize("name", DESIGNS)
def test_the_lock_holds_and_the_layout_is_kept(name):
    for command in ("lock --check", "fmt --check"):
        result = invoke(command, name)
        assert result.exit_code == 0, result.output


@pytest.mark.parametrize("line", INTERFACE["json"])
def test_the_json_keeps_its_keys(line):
    released, result = INTERFACE["json"][line], invoke(line)
    printed = json.loads(result.stdout)
    assert result.exit_code == released["exit"]
    assert set(released["keys"]) <= surface.key_paths(printed)
    assert printed.get("status") == released.get("status")


def test_the_commands_keep_their_flags():
    flags = surface.flags()
    for command, released in INTERFACE["flags"].items():
        assert set(released) <= set(flags[command]), command


def test_the_clauses_keep_their_arguments_and_defaults():
    clauses = surface.clauses()
    for name, released in INTERFACE["clauses"].items():
        before, now = arguments(released["arguments"]), arguments(clauses[name]["arguments"])
        unnamed = released["unnamed"]
        assert set(before) <= set(now), name
        assert clauses[name]["unnamed"] >= unnamed and now[:unnamed] == before[:unnamed], name


def test_python_keeps_its_names():
    study = seqdsl.load("simon.seq")
    design = study["d1"]
    objects = {
        "seqdsl": seqdsl,
        "study": study,
        "design": design,
        "estimate": design.operating(p=0.2)[0]["reject"],
        "monitoring": design.monitor([0], final=False),
    }
    for kind, names in INTERFACE["python"].items():
        assert [name for name in names if not hasattr(objects[kind], name)] == []

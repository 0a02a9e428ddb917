"""The templates: the package's own, and a folder of house style that overrides some of them."""

import traceback
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2 import ChoiceLoader, Environment, FileSystemLoader, FunctionLoader, StrictUndefined
from jinja2.bccache import Bucket, BytecodeCache
from jinja2.sandbox import SandboxedEnvironment

from seqdsl import cache as disk
from seqdsl import limits, resources
from seqdsl.language.diagnostics import SeqError, error, nearest
from seqdsl.language.reader import decode, read_bytes
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.report import wording

_ARRAY_ATTRIBUTES = frozenset({"all", "any", "max", "min", "size", "sum", "tolist"})
_OWN_MODULES = ("builtins", "collections", "jinja2", "markupsafe", "seqdsl")


class _Sandbox(SandboxedEnvironment):
    """Beyond Jinja's rules, it hides what reads or writes a file, such as an array's `tofile`."""

    def is_safe_attribute(self, obj: Any, attr: str, value: Any) -> bool:
        module = (obj if isinstance(obj, type) else type(obj)).__module__.partition(".")[0]
        known = module in _OWN_MODULES or (module == "numpy" and attr in _ARRAY_ATTRIBUTES)
        return known and super().is_safe_attribute(obj, attr, value)


class _Cache(BytecodeCache):
    """Compiling a template takes longer than filling it."""

    def load_bytecode(self, bucket: Bucket) -> None:
        if content := disk.read(f"template-{bucket.key}", jinja2.__version__ + bucket.checksum):
            bucket.bytecode_from_string(content)

    def dump_bytecode(self, bucket: Bucket) -> None:
        content = bucket.bytecode_to_string()
        disk.write(f"template-{bucket.key}", jinja2.__version__ + bucket.checksum, content)


class Templates:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder
        self._files = _overrides(folder) if folder else {}
        loader = FileSystemLoader(resources.TEMPLATES)
        kind = _Sandbox if folder else Environment
        self._jinja = kind(
            loader=ChoiceLoader([FunctionLoader(self._read), loader]),
            autoescape=True,
            undefined=StrictUndefined,
            finalize=wording.safe,
            extensions=["jinja2.ext.do"],
            # Code that was compiled outside the sandbox must not run inside it.
            bytecode_cache=None if folder else _Cache(),
        )
        self._jinja.filters.update(wording.FILTERS)

    def _read(self, name: str) -> tuple[str, str, Callable[[], bool]] | None:
        if not (path := self._files.get(name)):
            return None
        content = read_bytes(path, 5 * limits.FILE_BYTES, "")
        text = decode(str(path), content, "it as plain text, in UTF-8").lstrip("\ufeff")
        return text, str(path), lambda: True

    def render(self, name: str, helpers: dict[str, Any] | None = None, **context: Any) -> str:
        """`helpers` are seen by imported templates too."""
        try:
            return self._jinja.get_template(name, globals=helpers).render(context)
        except (SeqError, TooMuchWork):
            raise
        except Exception as fault:
            if not self.folder:
                raise
            own = set(map(str, self._files.values()))
            frames = [f for f in traceback.extract_tb(fault.__traceback__) if f.filename in own]
            place = f"{frames[-1].filename}:{frames[-1].lineno}:1" if frames else str(self.folder)
            raise error(place, f"the template fails: {fault}") from None


@cache
def standard() -> Templates:
    return Templates()


def _overrides(folder: Path) -> dict[str, Path]:
    """A file stands for the template of the same path, or for the only one of its name."""
    if not folder.is_dir():
        raise error(str(folder), "there is no such folder of templates")
    root = resources.TEMPLATES
    names = [path.relative_to(root).as_posix() for path in _templates_in(root)]
    found = {}
    for path in _templates_in(folder):
        given = path.relative_to(folder).as_posix()
        matches = [name for name in names if f"/{name}".endswith(f"/{given}")]
        if len(matches) != 1:
            near = matches[0] if matches else nearest(given, names)
            hint = f"did you mean `{near}`?" if near else "added styles go in `house.css`"
            raise error(str(path), "this file overrides no single template", hint)
        if not path.resolve().is_relative_to(folder.resolve()):
            raise error(str(path), "this is a link that leaves the folder", "copy the file in")
        found[matches[0]] = path
    if not found:
        raise error(str(folder), "the folder has no template", "added styles go in `house.css`")
    return found


def _templates_in(folder: Path) -> list[Path]:
    paths = (path for path in folder.rglob("*") if path.suffix in (".css", ".j2"))
    return sorted(path for path in paths if not path.name.startswith("."))

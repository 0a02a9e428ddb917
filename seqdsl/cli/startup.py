"""Keep the methods that Python writes for dataclasses, as it keeps the bytecode of modules.

Python compiles them anew in every process, which is slow beside the work of most commands.
"""

import dataclasses
import marshal
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from seqdsl import cache

_ENTRY = "dataclass-methods"
# Far more than all of seqdsl and its libraries have. Beyond it, the rest are not kept.
_MOST_METHODS = 10_000


@contextmanager
def dataclass_methods_kept() -> Iterator[None]:
    """The module `dataclasses` runs each method's source through `exec`, which this stands in for.

    An entry is found by that very source. If a later Python works otherwise, nothing is kept.
    """
    stored = cache.read(_ENTRY, "")
    compiled: dict[str, bytes] = marshal.loads(stored) if stored else {}
    known = len(compiled)

    def run(source: Any, *namespaces: Any, **options: Any) -> None:
        if isinstance(source, str):
            if source not in compiled:
                compiled[source] = marshal.dumps(compile(source, "<string>", "exec"))
            source = marshal.loads(compiled[source])
        exec(source, *namespaces, **options)

    vars(dataclasses)["exec"] = run
    try:
        yield
    finally:
        del vars(dataclasses)["exec"]
        if known < len(compiled) <= _MOST_METHODS:
            cache.write(_ENTRY, "", marshal.dumps(compiled))

"""Formats that compiled libraries read: SAS, SPSS, Stata, Parquet and older workbooks.

Such a library can crash on a damaged file, so it runs in a process of its own.
"""

import pickle
import subprocess
import sys
from importlib.util import find_spec
from typing import Any

from seqdsl import resources
from seqdsl.language.diagnostics import error, printable

FORMATS = {
    "xpt": "a SAS transport file",
    "sas7bdat": "a SAS data set",
    "sav": "an SPSS file",
    "dta": "a Stata file",
    "parquet": "a Parquet file",
    "workbook": "a workbook",
}
# Seconds to read a file: this many, and one more for each megabyte.
_PATIENCE = 60
# The child must import what this process does, and nothing from the current folder.
_START = """
import sys
sys.path[:] = sys.argv[2:]
from seqdsl.data.native_readers import main
main()
"""


def read_native(name: str, kind: str, content: bytes) -> Any:
    """What `native_readers` gives for this kind of file."""
    if kind == "parquet" and find_spec("pyarrow") is None:
        hint = "install it with `pip install pyarrow`"
        raise error(name, "reading Parquet needs pyarrow, which is not installed", hint)
    paths = [str(resources.PACKAGE.parent), *filter(None, sys.path)]
    command = [sys.executable, "-P", "-c", _START, kind, *paths]
    try:
        done = subprocess.run(
            command, input=content, capture_output=True, timeout=_PATIENCE + len(content) / 1e6
        )
    except subprocess.TimeoutExpired:
        found, reason = None, "reading it does not end"
    else:
        found, reason = (
            pickle.loads(done.stdout) if done.returncode == 0 else (None, "its reader stopped")
        )
    if found is None:
        message = f"this cannot be read as {FORMATS[kind]}: {printable(reason)[:200]}"
        raise error(name, message, "if it is damaged or cut off, copy or export it again")
    return found

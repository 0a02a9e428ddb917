"""The command line: arguments in, exit status out."""

import gc

from seqdsl.cli.commands import app
from seqdsl.cli.console import prepare_streams
from seqdsl.cli.startup import dataclass_methods_kept


def main() -> None:
    # Loading libraries and laying out pages make many objects and little garbage.
    gc.set_threshold(200_000, 20, 20)
    prepare_streams()
    try:
        with dataclass_methods_kept():
            app(prog_name="seqdsl")
    finally:
        # Python would search them all once more on its way out.
        gc.freeze()

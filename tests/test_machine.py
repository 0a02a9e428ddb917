"""Machines with little memory, or a full disk."""

import errno
import resource
import sys
import tempfile

import pytest
from jinja2 import FileSystemBytecodeCache
from numba.core.caching import FunctionCache

from designs import ERRORS, MEAN, run
from seqdsl.numerics.compiled import compiled
from seqdsl.report.templates import Templates


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
def test_five_rows_are_read_in_700_megabytes_of_address_space(tmp_path, monkeypatch):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (700_000 * 1024,) * 2)

    # Each thread of the linear algebra library reserves its own space.
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    (tmp_path / "t.seq").write_text(f"trial <- {MEAN} + {ERRORS} + fixed()")
    (tmp_path / "d.csv").write_text("y\n1\n2\n3\n4\n5\n")
    done = run("monitor", "t.seq", "d.csv", cwd=tmp_path, preexec_fn=limit)
    assert done.returncode == 0, done.stderr


def test_a_loop_runs_where_its_cache_cannot_be_written(monkeypatch):
    attempts = []

    def full(*given):
        attempts.append(given)
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    def twice(x):
        return 2 * x

    monkeypatch.setattr(FunctionCache, "save_overload", full)
    assert compiled(twice)(21) == 42 and attempts


def test_templates_are_filled_whatever_becomes_of_their_cache(tmp_path, monkeypatch):
    def filled():
        return Templates().render("wording/audit.xml.j2", audits=[])

    def full(*given):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    first, entries = filled(), list(tmp_path.rglob("*.cache"))
    assert entries and filled() == first
    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:20])
    monkeypatch.setattr(FileSystemBytecodeCache, "dump_bytecode", full)
    assert filled() == first

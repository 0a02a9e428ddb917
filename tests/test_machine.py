"""Machines with little memory, or a full disk."""

import errno
import resource
import subprocess
import sys
import tempfile
from dataclasses import FrozenInstanceError, make_dataclass

import pytest
from numba.core.caching import FunctionCache

from designs import ERRORS, MEAN, ROOT, run
from seqdsl import cache
from seqdsl.cli.startup import dataclass_methods_kept
from seqdsl.language import parser
from seqdsl.language.source import Source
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


@pytest.fixture
def cached(tmp_path, monkeypatch):
    """The cache's folder, after the parser and a template have been made once."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    expected = from_the_cache()
    yield tmp_path / "seqdsl"
    assert from_the_cache() == expected


def from_the_cache():
    parser._lark.cache_clear()
    (statement,) = parser.parse(Source.of("a", "a <- c(1, 2)")).statements
    return statement.value.span.text, Templates().render("wording/audit.xml.j2", audits=[])


def test_a_sound_cache_is_used(cached, monkeypatch):
    monkeypatch.setattr(cache, "write", lambda *given: pytest.fail("it was made again"))
    assert len(list(cached.iterdir())) >= 2


@pytest.mark.parametrize("damage", [lambda x: x[:20], lambda x: x[:-9] + b"?" + x[-8:]])
def test_a_damaged_cache_on_a_full_disk_is_passed_over(cached, monkeypatch, damage):
    def full(*given, **options):
        raise OSError(errno.ENOSPC, "No space left on device")

    for entry in cached.iterdir():
        entry.write_bytes(damage(entry.read_bytes()))
    monkeypatch.setattr(tempfile, "mkstemp", full)


def test_a_stale_entry_is_not_read(cached):
    cache.write("entry", "old source", b"code")
    assert cache.read("entry", "old source") == b"code"
    assert cache.read("entry", "new source") is None


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such modes")
@pytest.mark.parametrize("shared", ["entry", "."])
def test_nothing_that_others_can_write_is_read(cached, shared):
    cache.write("entry", "source", b"code")
    (cached / shared).chmod(0o777)
    assert cache.read("entry", "source") is None


def test_a_cache_folder_that_cannot_be_made_is_done_without(cached, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(next(cached.iterdir())))
    assert cache.folder() is None


def test_kept_dataclass_methods_are_each_classs_own(cached):
    def ordered(*names):
        with dataclass_methods_kept():
            return make_dataclass("Pair", names, frozen=True, order=True)

    for _ in range(2):
        assert ordered("a", "b")(1, 2).b == 2 == ordered("b", "a")(1, 2).a
        with pytest.raises(FrozenInstanceError):
            ordered("a", "b")(1, 2).a = 3
    assert (cached / "dataclass-methods").exists()


def test_show_loads_only_what_its_design_needs():
    """In SciPy 1.15, `special` itself loads `linalg`."""
    code = (
        "import sys, scipy.special; before = set(sys.modules); from seqdsl.cli import app; "
        f"app(['show', {str(ROOT / 'examples/first-design.seq')!r}], standalone_mode=False); "
        "print(*sys.modules.keys() - before)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    unwanted = {"scipy.optimize", "scipy.linalg", "scipy.stats", "matplotlib", "numba", "pygls"}
    unwanted |= {"seqdsl.procedures.sprt", "seqdsl.monitoring", "seqdsl.audit", "watchfiles"}
    assert "seqdsl.sequential.solver" in loaded and not unwanted & set(loaded)

"""Each way of saving is seen. The look that comes every second is off, unless a test is of it."""

import os
import shutil
import threading
import time
from contextlib import closing
from pathlib import Path

import pytest

from live_page.running import PATIENCE
from seqdsl.preview import watching
from seqdsl.review.lock import path_beside


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(watching, "LOOK_SECONDS", PATIENCE)
    (tmp_path / "design").mkdir()
    (path := tmp_path / "design/trial.seq").write_text("first")
    return path


@pytest.fixture
def after(monkeypatch):
    """The save that follows an action, which is taken once the watch has begun."""
    watch, waiting = watching.watchfiles.watch, threading.Event()

    def watched(*folders, **options):
        # A short timeout shows that the watch is on, but only real events are passed along.
        deadline = time.monotonic() + PATIENCE
        for changes in watch(*folders, **options | {"rust_timeout": 20}):
            assert time.monotonic() < deadline
            if changes:
                yield changes
            else:
                waiting.set()

    def next_save(saves, action):
        waiting.clear()
        actor = threading.Thread(target=lambda: (waiting.wait(PATIENCE), action()))
        actor.start()
        save = next(saves)
        actor.join()
        return save

    monkeypatch.setattr(watching.watchfiles, "watch", watched)
    return next_save


def following(file, templates=None):
    saves = watching.saves(file, templates)
    assert next(saves).content == b"first"
    return closing(saves)


def by_rename(path, text):
    path.with_name("draft").write_text(text)
    path.with_name("draft").replace(path)


def test_a_save_in_place_or_by_rename_is_seen_again_and_again(file, after):
    with following(file) as saves:
        for text in ("a", "b"):
            assert after(saves, lambda t=text: by_rename(file, t)).content == text.encode()
        assert after(saves, lambda: file.write_text("c")).content == b"c"


@pytest.mark.parametrize("clear", [Path.unlink, lambda path: path.write_text("")])
def test_a_file_that_is_briefly_missing_or_empty_is_waited_for(file, after, clear, monkeypatch):
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", PATIENCE)
    with following(file) as saves:
        save = after(saves, lambda: (clear(file), time.sleep(0.2), file.write_text("second")))
        assert (save.content, save.fault) == (b"second", "")


def test_a_file_that_stays_away_is_a_fault_until_it_returns(file, after):
    with following(file) as saves:
        assert "there is no such file" in after(saves, file.unlink).fault
        assert "not an ordinary file" in after(saves, lambda: os.mkfifo(file)).fault
        assert after(saves, lambda: by_rename(file, "back")).content == b"back"


def test_a_link_is_followed_to_its_target_and_then_to_another(file, after, tmp_path):
    link, other = tmp_path / "link.seq", tmp_path / "elsewhere/other.seq"
    link.symlink_to("design/trial.seq")
    other.parent.mkdir()
    other.write_text("other")

    def point_elsewhere():
        (tmp_path / "new").symlink_to(other)
        (tmp_path / "new").replace(link)

    with following(link) as saves:
        assert after(saves, lambda: by_rename(file, "second")).content == b"second"
        assert after(saves, point_elsewhere).content == b"other"
        assert after(saves, lambda: by_rename(other, "third")).content == b"third"


def test_the_lock_and_the_house_style_are_followed_and_other_files_are_not(file, after, tmp_path):
    (inner := tmp_path / "house/page").mkdir(parents=True)

    def lock_at_last():
        by_rename(file.with_name("notes.txt"), "x")
        by_rename(file, "first")
        time.sleep(0.1)
        by_rename(path_beside(file), "{}")

    with following(file, inner.parent) as saves:
        assert after(saves, lock_at_last).lock
        assert not after(saves, path_beside(file).unlink).lock
        assert after(saves, lambda: by_rename(inner / "house.css", "p {}")).style


def test_a_folder_that_is_made_anew_is_found_again(file, monkeypatch):
    monkeypatch.setattr(watching, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(watching, "PATIENCE_SECONDS", 0)
    with following(file) as saves:
        shutil.rmtree(file.parent)
        assert next(saves).fault
        file.parent.mkdir()
        file.write_text("second")
        assert next(saves).content == b"second"


def test_without_watches_the_file_is_polled(file, monkeypatch):
    def refuse(*folders, **options):
        raise OSError("OS file watch limit reached")

    monkeypatch.setattr(watching, "LOOK_SECONDS", 0.05)
    monkeypatch.setattr(watching.watchfiles, "watch", refuse)
    with following(file) as saves:
        file.write_text("second")
        assert next(saves).content == b"second"

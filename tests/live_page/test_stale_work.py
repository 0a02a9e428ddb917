"""A newer save never waits for an older one to finish, and a worker that dies is replaced."""

import os
import sys
from contextlib import closing
from pathlib import Path

import pytest

from live_page.running import PATIENCE
from seqdsl.preview import supervisor
from seqdsl.preview.board import Board
from seqdsl.preview.messages import Save


@pytest.fixture
def save(monkeypatch):
    """Save a text, and wait until each part of the state has its words, or is empty."""
    monkeypatch.setattr(supervisor, "WORKER", "live_page.stand_in")
    board = Board()
    with closing(supervisor.Supervisor(Path("trial.seq"), None, board)) as running:

        def submit(text, **wanted):
            def has_come(state):
                texts = ((words, getattr(state, part)) for part, words in wanted.items())
                return all(words in text if words else not text for words, text in texts)

            running.submit(Save(text.encode()))
            state = board.wait(has_come, PATIENCE)
            assert has_come(state), state
            return state

        yield submit


def process_in(text):
    return int(text.split()[-1])


def test_slow_work_is_dropped_at_its_next_report_and_the_worker_stays_warm(save, monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", PATIENCE)
    first = save("a", html="a after")
    assert save("slow", activity="slow in").html == first.html
    assert save("b", html="b after").html == f"b after a in {process_in(first.html)}"


def test_work_that_never_reports_is_killed_and_the_marks_keep_their_ground(save, monkeypatch):
    monkeypatch.setattr(supervisor, "GRACE_SECONDS", 0.05)
    save("a", html="a after")
    deaf = process_in(save("deaf", activity="deaf in").activity)
    for _ in range(20):
        save("slow")
    assert save("b", html="b after a").activity == ""
    with pytest.raises(ProcessLookupError):
        os.kill(deaf, 0)


def test_a_crash_or_a_bug_is_a_message_over_the_last_page(save):
    first = save("a", html="a after")
    assert save("crash", error="ended without a result").html == first.html
    assert "ZeroDivisionError: a slip" in save("bug", error="seqdsl itself failed").error
    assert save("b", html="b after a").error == ""


def test_the_marks_stay_while_the_text_does(save):
    save("a", html="a after")
    first = process_in(save("b", html="b after a").html)
    save("crash", error="ended")
    state = save("b", html="b after", error="")
    assert state.html.startswith("b after a") and process_in(state.html) != first


@pytest.mark.parametrize("python", ["false", "/no/such/python"])
def test_a_worker_that_cannot_start_is_a_message(save, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", python)
    assert save("a", error="the next change starts it again").activity == ""

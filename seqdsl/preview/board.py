"""What the page shows now. The supervisor writes it, and the server's threads wait for it."""

import secrets
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any


def token() -> str:
    """Random, so that a tab that outlives its server cannot mistake the next one's for its own."""
    return secrets.token_hex(8)


@dataclass(frozen=True)
class State:
    """`version` changes with anything here, and `edition` only with `html`, the last good page."""

    version: str = field(default_factory=token)
    edition: str = ""
    html: str = ""
    fonts: Mapping[str, Path] = field(default_factory=dict)
    error: str = ""
    warnings: str = ""
    activity: str = "starting"


class Board:
    def __init__(self) -> None:
        self.state = State()
        self._changed = threading.Condition()

    def post(self, **changes: Any) -> None:
        with self._changed:
            if changes.get("html", self.state.html) != self.state.html:
                changes["edition"] = token()
            self.state = replace(self.state, version=token(), **changes)
            self._changed.notify_all()

    def wait(self, wanted: Callable[[State], bool], seconds: float) -> State:
        """The first state that is wanted; or when the time is up, the present one."""
        with self._changed:
            self._changed.wait_for(lambda: wanted(self.state), seconds)
            return self.state

"""A page's figures, which take most of its time: kept while their data stay, and shared out.

Matplotlib holds Python's lock, so other cores are reached through processes that stay warm.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

from seqdsl import progress
from seqdsl.preview import child
from seqdsl.report.document import Figure
from seqdsl.report.html import draw

# Enough for the last several pages, so that an undo draws nothing.
_KEPT = 300


class _Drawer:
    """One thread talks to the process, so the answer to a stale request is still read in turn."""

    def __init__(self) -> None:
        self._process = child.start("seqdsl.preview.drawer")
        self._thread = ThreadPoolExecutor(1)

    def submit(self, figures: Sequence[Figure]) -> Future[list[str]]:
        return self._thread.submit(self._exchange, pickle.dumps(figures))

    def _exchange(self, request: bytes) -> list[str]:
        """No drawings, if the process has ended."""
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(request)
            self._process.stdin.flush()
            return list(pickle.load(self._process.stdout))
        except (OSError, EOFError, pickle.UnpicklingError):
            return []

    def close(self) -> None:
        self._process.kill()
        self._process.wait()


class Drawings:
    def __init__(self, drawers: int) -> None:
        # In order of their last use.
        self._kept: dict[bytes, str] = {}
        self._drawers: list[_Drawer] = []
        with contextlib.suppress(OSError):
            for _ in range(drawers):
                self._drawers.append(_Drawer())

    def of(self, figure: Figure) -> str:
        key = _key(figure)
        self._kept[key] = self._kept.pop(key, "") or draw(figure)
        while len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return self._kept[key]

    @contextlib.contextmanager
    def preparing(self, figures: Sequence[Figure]) -> Iterator[None]:
        """The drawers start at once. This process does the block, and then the smallest share."""
        missing = [figure for figure in figures if _key(figure) not in self._kept]
        count = len(self._drawers) + 1
        *shares, own = (missing[first::count] for first in range(count))
        answers = [each.submit(share) for each, share in zip(self._drawers, shares, strict=True)]
        try:
            yield
            for figure in own:
                progress.report(f"drawing {figure.label}")
                self.of(figure)
            for share, answer in zip(shares, answers, strict=True):
                self._kept |= zip(map(_key, share), answer.result(), strict=False)
        finally:
            for answer in answers:
                answer.cancel()

    def close(self) -> None:
        for drawer in self._drawers:
            drawer.close()


def _key(figure: Figure) -> bytes:
    return hashlib.sha256(pickle.dumps((figure.anchor, figure.chart))).digest()

"""Compile a loop that does not vectorize. Import this late: Numba is slow to load."""

import contextlib
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


class _OptionalCache:
    """Numba's cache of one function. If it cannot be read or written, the function is compiled."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self.__dict__.get("_cache"), name)

    def load_overload(self, *given: Any) -> Any:
        try:
            return self._cache.load_overload(*given)
        except Exception:
            # Reading a damaged pickle can raise nearly anything.
            return None

    def save_overload(self, *given: Any) -> None:
        # A full disk or quota shows only now, and a damaged index is read again to be added to.
        with contextlib.suppress(Exception):
            self._cache.save_overload(*given)


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    return _compile(function, nogil=True)


def compiled_in_any_order(function: Callable[P, R]) -> Callable[P, R]:
    """Its sums and products may be regrouped, and divisions are unchecked, so loops vectorize."""
    return _compile(function, nogil=True, fastmath={"reassoc", "nsz"}, error_model="numpy")


def _compile(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    try:
        dispatcher: Any = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # No folder for the cache can be written, so the loop is compiled in every run.
        return cast(Callable[P, R], numba.njit(**options)(function))
    if hasattr(dispatcher, "_cache"):
        dispatcher._cache = _OptionalCache(dispatcher._cache)
    return cast(Callable[P, R], dispatcher)

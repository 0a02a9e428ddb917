"""Let a table or a figure that would leave a gap at the foot of a page go after the next text.

CSS cannot ask for this, and a second layout of the whole document is slow. So each page is
looked at as WeasyPrint makes it, and only a page with a gap is made again. That needs
WeasyPrint's box tree, which no other module touches. A place in that tree is a nested dictionary,
such as {2: {0: None}} for the start of the first child of the third child.
"""

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

# As shares of the height of the text.
_WIDEST_GAP = 0.2
_LEAST_GAIN = 0.05
# More exhibits than these would cut the next section in two, which is worse than a gap.
_MOST_PAST_A_HEADING = 2
_CONTAINERS = ("html", "body", "main", "section")
_LOCK = threading.Lock()


@contextlib.contextmanager
def floating_exhibits(html: Any) -> Iterator[None]:
    """While this is open, the layout of `html` fills its pages. Any other goes as usual."""
    from weasyprint.layout import page as layout

    def filled(index: int, context: Any, root: Any, source: Any) -> tuple[Any, Any]:
        # A page is made again later only to fill in page numbers.
        if source is not html or index + 1 < len(context.page_maker):
            return usual(index, context, root, source)

        def make() -> tuple[Any, Any]:
            # Forget the anchors that an earlier try put on this page.
            context.page_maker[index][-1].update(anchors=[], content_lookups=[])
            return usual(index, context, root, source)

        chosen = _best_page(root, make)
        return chosen.page, chosen.resume_at

    with _LOCK:
        usual: Callable[..., tuple[Any, Any]] = layout.remake_page
        layout.remake_page = filled
        try:
            yield
        finally:
            layout.remake_page = usual


@dataclass(frozen=True)
class _Try:
    """A page that was made without the exhibits in `held`, and where the next one starts."""

    held: tuple[Any, ...]
    page: Any
    resume_at: Any

    @property
    def gap(self) -> float:
        blocks = [box for box in _blocks(self.page.children[0]) if box.is_in_normal_flow()]
        top = self.page.content_box_y()
        bottom = max((box.border_box_y() + box.border_height() for box in blocks), default=top)
        return float(1 - (bottom - top) / self.page.height)

    @property
    def elements(self) -> list[Any]:
        return [box.element for box in _blocks(self.page.children[0])]


def _best_page(root: Any, make: Callable[[], tuple[Any, Any]]) -> _Try:
    """Hold back one exhibit after another until the page is full, and put them on the next."""
    best = latest = first = _Try((), *make())
    attempt = partial(_without, {box: list(box.children) for box in _containers(root)}, make)
    while latest.gap > _WIDEST_GAP:
        exhibit = _next_exhibit(root, latest.resume_at)
        if exhibit is None or exhibit in latest.held:
            break
        latest = attempt((*latest.held, exhibit))
        while early := _out_of_order(root, latest, first):
            latest = attempt((*latest.held, early))
        if len(latest.held) > _MOST_PAST_A_HEADING and _passes_a_heading(latest, first):
            break
        if latest.gap < best.gap - _LEAST_GAIN:
            best = latest
    if best is not latest:
        best = attempt(best.held)
    if best.held and best.held[0].element not in best.elements:
        _open_next_page(root, best)
    return best


def _passes_a_heading(made: _Try, first: _Try) -> bool:
    return any(each.tag == "h2" for each in set(made.elements) - set(first.elements))


def _without(
    children: dict[Any, list[Any]], make: Callable[[], tuple[Any, Any]], held: tuple[Any, ...]
) -> _Try:
    """The held exhibits wait at the end, though before a short section that closes the text."""
    for parent, boxes in children.items():
        parent.children = [box for box in boxes if box not in held]
    # A house template may have no main element.
    main = [box for box in children if box.element_tag in ("body", "main")][-1]
    last = main.children[-1]
    closes = "short" in _classes(last) and not set(held) & set(children.get(last, ()))
    place = len(main.children) - 1 if closes else len(main.children)
    main.children[place:place] = held
    return _Try(held, *make())


def _open_next_page(root: Any, made: _Try) -> None:
    """Bring the held exhibits forward, to the first place between blocks after this page."""
    parent, index, begun = _locate(root, made.resume_at)
    for container in _containers(root):
        container.children = [box for box in container.children if box not in made.held]
    place = index + 1 if begun else index
    parent.children[place:place] = made.held


def _next_exhibit(root: Any, resume_at: Any) -> Any:
    """The exhibit that would open the next page, unless it is all that its section has."""
    if not resume_at:
        return None
    parent, index, begun = _locate(root, resume_at)
    if begun:
        return None
    box = parent.children[index]
    while box.element_tag == "section" and len(box.children) > 1:
        parent, box = box, box.children[1]
    return box if _kind(box) and len(parent.children) > 2 else None


def _out_of_order(root: Any, made: _Try, first: _Try) -> Any:
    """An exhibit that has overtaken one of its own kind, whose number is lower."""
    kinds, arrived = set(map(_kind, made.held)), set(made.elements) - set(first.elements)
    rivals = (box for box in _blocks(root) if _kind(box) in kinds and box not in made.held)
    return next((box for box in rivals if box.element in arrived), None)


def _locate(parent: Any, place: Any) -> tuple[Any, int, bool]:
    """The block at a place, as its parent and its index, and whether a part of it lies before."""
    index, inner = next(iter(place.items()))
    if inner and parent.children[index].element_tag in _CONTAINERS:
        return _locate(parent.children[index], inner)
    return parent, index, inner is not None


def _kind(box: Any) -> str | None:
    if box.element_tag == "figure":
        return "figure"
    return "table" if "table" in _classes(box) else None


def _classes(box: Any) -> list[str]:
    return str(box.element.get("class", "")).split()


def _containers(box: Any) -> Iterator[Any]:
    if box.element_tag in _CONTAINERS and hasattr(box, "children"):
        yield box
        for child in box.children:
            yield from _containers(child)


def _blocks(root: Any) -> Iterator[Any]:
    """Headings, paragraphs, lists and exhibits, in reading order."""
    for box in root.children:
        if box.element_tag in _CONTAINERS:
            yield from _blocks(box)
        else:
            yield box

"""Hypotheses with their levels of alpha, and the arrows along which those pass."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    """`state` is its level, or else its decision. One that `is_done` is drawn faintly."""

    tag: str
    title: str
    state: str
    is_done: bool = False


@dataclass(frozen=True)
class Arrow:
    """From one node to another of the same group, by their positions there."""

    source: int
    target: int
    share: str


@dataclass(frozen=True)
class Group:
    """With a heading it is framed. A chain's nodes are drawn in their order."""

    nodes: tuple[Node, ...]
    arrows: tuple[Arrow, ...] = ()
    heading: str = ""
    is_chain: bool = False
    # Whether the group before leads to it.
    follows: bool = True


@dataclass(frozen=True)
class Diagram:
    groups: tuple[Group, ...]

    @property
    def description(self) -> str:
        """The same in words, for a reader who cannot see it."""
        sentences = []
        for group in self.groups:
            sentences += [group.heading] if group.heading else []
            for index, node in enumerate(group.nodes):
                passes = ", ".join(
                    f"{arrow.share} to {group.nodes[arrow.target].tag}"
                    for arrow in group.arrows
                    if arrow.source == index
                )
                ending = f"; it passes a share of {passes}" if passes else ""
                sentences.append(f"{node.tag}, {node.title}: {node.state}{ending}")
        return " ".join(f"{each}." for each in sentences)

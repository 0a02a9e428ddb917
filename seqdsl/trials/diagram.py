"""A trial's graph as a diagram, at the start or after some rejections."""

from collections.abc import Mapping, Sequence

from seqdsl.exhibits import numbers
from seqdsl.exhibits.diagram import Arrow, Diagram, Group, Node
from seqdsl.trials.account import TrialAccount, share_text
from seqdsl.trials.multiplicity import Stage

Shares = Mapping[tuple[str, str], float]

_KINDS = {
    "graph": "graphical procedure",
    "hierarchy": "fixed sequence",
    "holm": "Holm’s procedure",
    "co_primary": "co-primary, so none is rejected until all have crossed",
}


def graph_diagram(
    account: TrialAccount, passed: Sequence[str] = (), states: Mapping[str, str] | None = None
) -> Diagram:
    """Once the hypotheses `passed` are rejected, and have passed on their alpha.

    `states` are words to print in place of a hypothesis's level, by its name.
    """
    recycling = account.trial.recycling
    levels = recycling.levels[recycling.set_of(passed)].tolist()
    said = dict.fromkeys(passed, "rejected") | dict(states or {})
    nodes = {
        name: Node(
            account.tags[name],
            account.titles[name],
            said.get(name, f"α = {numbers.plain(level, 4)}"),
            name in said,
        )
        for name, level in zip(recycling.names, levels, strict=True)
    }
    groups, unreached = [], [name for name in nodes if not recycling.stage_of(name)]
    for number, stage in enumerate(recycling.stages):
        is_chain = stage.kind == "hierarchy"
        names = list(stage.names) if is_chain else [n for n in nodes if n in stage.names]
        shares = shares_after(stage.shares, passed)
        arrows = [
            Arrow(names.index(source), names.index(target), share_text(share))
            for (source, target), share in sorted(shares.items())
        ]
        heading = _heading(stage, number, account)
        groups.append(Group(tuple(nodes[n] for n in names), tuple(arrows), heading, is_chain))
    if unreached:
        apart = tuple(nodes[name] for name in unreached)
        groups.append(Group(apart, heading="Outside the procedure", follows=False))
    return Diagram(tuple(groups))


def _heading(stage: Stage, number: int, account: TrialAccount) -> str:
    kind = _KINDS[stage.kind] if len(stage.names) > 1 else ""
    if number:
        total = account.trial.alpha if stage.is_co_primary else sum(stage.levels.values())
        opening = f"Once all above are rejected, α = {numbers.plain(total, 4)}"
        return f"{opening}: {kind}" if kind else opening
    if len(account.trial.recycling.stages) > 1:
        return f"First: {kind}" if kind else "First"
    return "" if stage.kind == "graph" else kind[:1].upper() + kind[1:]


def shares_after(shares: Shares, rejected: Sequence[str]) -> Shares:
    """When j is rejected, g(i, k) becomes (g(i, k) + g(i, j) g(j, k)) / (1 − g(i, j) g(j, i)).

    It becomes 0 where i and j pass only to each other (Bretz and others 2009).
    """
    for j in rejected:
        left, updated = sorted({name for pair in shares for name in pair} - {j}), {}
        for i in left:
            to_j = shares.get((i, j), 0)
            kept = 1 - to_j * shares.get((j, i), 0)
            for k in left:
                joined = shares.get((i, k), 0) + to_j * shares.get((j, k), 0)
                if k != i and joined and kept > 0:
                    updated[i, k] = min(joined / kept, 1)
        shares = updated
    return shares

"""Monitor a selection: each arm's rows count in their own order."""

import numpy as np

from seqdsl.data.sheet import Sheet
from seqdsl.exhibits.records import Records
from seqdsl.monitoring.result import Monitoring, accounted, inference_of
from seqdsl.monitoring.sequences import refuse_frequencies
from seqdsl.procedures.selection.procedure import Selection


def monitor_selection(selection: Selection, sheet: Sheet) -> Monitoring:
    from seqdsl.procedures.selection.kernel import select, shortfall

    plan, sd, arms = selection.plan, selection.outcome.sd, selection.outcome.arms
    read = selection.outcome.read(sheet, selection.design.columns, selection.hypotheses)
    refuse_frequencies(read, sheet.name)
    columns = [values[: plan.max_n] for values in read.by_arm(len(arms))]
    data = np.zeros((plan.max_n, len(arms)))
    for arm, values in enumerate(columns):
        data[: len(values), arm] = values / sd
    available, statistics = np.array(list(map(len, columns))), plan.running(data[None])[0]
    n, wanted = np.zeros((2, len(arms)), dtype=np.int64)
    leads = np.empty((len(arms), len(arms)))
    extended = plan.method == "extended"
    chosen, _ = select(
        statistics, available, plan.width, plan.min_n, plan.drop_at, extended, n, leads, wanted
    )

    path = Records()
    for size in range(plan.min_n, int(n.max()) + 1):
        present = {
            arm: sd * float(statistics[size - 1, i]) for i, arm in enumerate(arms) if n[i] >= size
        }
        lag, bound = (
            max(present.values()) - min(present.values()),
            sd * float(plan.width[size - 1] - plan.margin),
        )
        path.append({"n": size, "statistic": lag, "upper": bound, "lower": None, "arms": present})
    bounds = {arm: sd * shortfall(leads, index) for index, arm in enumerate(arms)}
    following = None
    if chosen < 0:
        needed = np.maximum(np.maximum(n + 1, plan.min_n) - available, 0) * wanted
        by_arm = {arm: count for arm, count in zip(arms, needed.tolist(), strict=True) if count}
        following = {"observations": sum(by_arm.values()), "arms": by_arm}
    result = Monitoring(
        selection.name,
        status="continue" if following else "selected",
        n=int(n.sum()),
        selected=None if following else arms[chosen],
        statistic=f"Widest gap in {plan.statistic}s",
        path=path,
        next=following,
        inference=inference_of(shortfall=bounds if n.min() >= plan.min_n else None),
        counts=dict(zip(arms, n.tolist(), strict=True)),
    )
    return accounted(
        result, sheet, read.rows_holding(result.n), read.reading, pending=bool(following)
    )

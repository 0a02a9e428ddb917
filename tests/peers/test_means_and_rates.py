"""Against the stored results of means_and_rates.R and regressions.R."""

import csv
from pathlib import Path

import pytest

from designs import trial
from seqdsl.monitoring.rules import monitor


def stored(name):
    with (Path(__file__).parent / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


OUTCOMES = {
    "one.sample": 'one_mean(sd = {sd_treatment}, method = "t")',
    "two.sample": 'two_means(sd = {sd_treatment}, method = "t")',
    "rpact_t": 'two_means(sd = {sd_treatment}, method = "t", ratio = {ratio})',
    "rpact_unequal": "two_means(sd = c({sd_treatment}, {sd_control}), ratio = {ratio})",
    "nNormal": "two_means(sd = c({sd_treatment}, {sd_control}), ratio = {ratio})",
    "rpact_counts": "two_rates(control = {control}, dispersion = {dispersion}, "
    "exposure = {exposure}, ratio = {ratio})",
}


def size_and_power(row):
    name = {"one.sample": "mean", "rpact_counts": "rate_ratio"}.get(row["peer"], "difference")
    question = (
        OUTCOMES[row["peer"]].format(**row),
        f"hypotheses(null = {name} == {row['null']}, alternative = {name} == {row['effect']})",
        f"errors(alpha = {row['alpha']}, power = {row['power']})",
    )
    looks, rest = row["looks"], "efficacy = spend_obf(), whole = FALSE"
    solved = trial(*question, f"group_sequential(looks = {looks}, {rest})")
    given = trial(*question, f"group_sequential(at = (1:{looks}) * {row['n']} / {looks}, {rest})")
    return solved.max_n, given.powers[0].value


@pytest.mark.parametrize("peer", OUTCOMES)
def test_sizes_and_powers_agree_with_the_peer(peer):
    rows = [row for row in stored("means_and_rates.tsv") if row["peer"] == peer]
    assert len(rows) == 50
    for row in rows:
        size, power = size_and_power(row)
        assert power == pytest.approx(float(row["reached"]), abs=2e-6), row
        if peer == "rpact_counts":
            # rpact rounds each arm up.
            assert -0.01 < float(row["size"]) - size < 2, row
        else:
            assert size == pytest.approx(float(row["size"]), rel=2e-5), row


def test_the_regressions_agree_with_glm_nb_and_glm():
    negative_binomial, poisson = (
        trial(
            f"two_rates(control = 2, dispersion = {dispersion})",
            "hypotheses(null = rate_ratio <= 1, alternative = rate_ratio >= 2)",
            "errors(alpha = 0.025) + fixed(n = 200) + columns(y ~ arm, exposure = years)",
        )
        for dispersion in (1, 0)
    )
    for row in stored("regressions.tsv"):
        data = {name: list(map(float, row[name].split())) for name in ("y", "years")}
        data["arm"] = ["Treatment" if x == "1" else "Control" for x in row["treated"].split()]
        (look,) = monitor(negative_binomial, data).path
        found = look["effect"], look["statistic"], look["dispersion"]
        expected = [float(row[key]) for key in ("rate_ratio", "z", "dispersion")]
        assert found == pytest.approx(expected, rel=1e-6)
        (look,) = monitor(poisson, data).path
        assert look["statistic"] == pytest.approx(float(row["poisson_z"]), rel=1e-6)

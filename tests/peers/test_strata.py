"""The stratified tests, against R (see strata.R) and against statsmodels."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.hazard_regression import PHReg
from statsmodels.duration.survfunc import SurvfuncRight, survdiff
from statsmodels.formula.api import ols
from statsmodels.stats.contingency_tables import StratifiedTable

from designs import trial
from seqdsl.monitoring.rules import monitor

DATA = pd.read_csv(Path(__file__).with_name("strata_data.tsv"), sep="\t")
FROM_R = pd.read_csv(Path(__file__).with_name("strata_results.tsv"), sep="\t", index_col="case")
SURVIVAL = "survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.5)"
MEANS = "two_means(sd = 1) + hypotheses(null = difference <= 0, alternative = difference >= 0.5)"
PROPORTIONS = (
    "two_proportions(control = 0.5) + hypotheses(null = {0} >= {1}, alternative = {0} <= {2})"
)


def analyzed(design, response, data, strata="stratum"):
    clauses = (
        design,
        "errors(alpha = 0.025, power = 0.9) + fixed() + stratified('a factor')",
        f"columns({response} ~ arm + strata({strata}), treatment = 1, control = 0)",
    )
    return monitor(trial(*clauses), data, final=True)


def close(value):
    return pytest.approx(value, rel=0, abs=1e-8)


@pytest.mark.parametrize("case", FROM_R.index)
def test_log_rank_and_cox_equal_the_survival_package(case):
    look = analyzed(SURVIVAL, "Surv(time, event)", DATA[DATA.case == case]).path[0]
    assert -look["statistic"] == close(FROM_R.log_rank[case])
    for name in ("hr", "hr_lower", "hr_upper"):
        assert look[name] == close(FROM_R[name][case])


@pytest.mark.parametrize("case", FROM_R.index)
def test_the_adjusted_mean_equals_lm(case):
    data = DATA[DATA.case == case]
    df = len(data) - data.stratum.nunique() - 1
    z = analyzed(MEANS, "y", data).path[0]["statistic"]
    assert stats.t.isf(stats.norm.sf(z), df) == close(FROM_R.t[case])


@pytest.mark.parametrize("case", FROM_R.index)
@pytest.mark.parametrize(
    ("scale", "null", "alternative"),
    [("difference", 0.1, -0.1), ("risk_ratio", 1.2, 0.8), ("odds_ratio", 1.5, 0.7)],
)
def test_miettinen_nurminen_with_a_margin_equals_ratesci(case, scale, null, alternative):
    found = analyzed(PROPORTIONS.format(scale, null, alternative), "event", DATA[DATA.case == case])
    assert -found.path[0]["statistic"] == close(FROM_R[scale][case])
    if scale == "difference":
        assert found.inference["lower"] == close(FROM_R.difference_lower[case])
        assert found.inference["upper"] == close(FROM_R.difference_upper[case])


def made_up(seed):
    """Two factors, of which one combination is empty and one has a single arm. Times are tied."""
    random, n = np.random.default_rng(seed), 150
    data = pd.DataFrame({name: random.integers(0, 2, n) for name in ("arm", "sex", "event")})
    data["site"], data["time"] = random.integers(0, 3, n), random.integers(1, 7, n)
    data["y"] = random.normal(data.site + 0.3 * data.arm)
    data["both"] = 2 * data.site + data.sex
    data.loc[data.both == 1, "arm"] = 0
    return data[data.both != 4]


@pytest.mark.parametrize("seed", range(4))
def test_crossed_factors_equal_statsmodels(seed):
    data = made_up(seed)
    found = analyzed(SURVIVAL, "Surv(time, event)", data, "site, sex")
    compared = data[data.both != 1]
    chi_square, _ = survdiff(compared.time, compared.event, compared.arm, strata=compared.both)
    cox = PHReg(data.time, data[["arm"]], data.event, strata=data.both, ties="efron").fit()
    look = found.path[0]
    assert look["statistic"] ** 2 == close(chi_square)
    assert look["hr"] == close(np.exp(cox.params[0]))
    assert [look["hr_lower"], look["hr_upper"]] == close(np.exp(cox.conf_int()[0]))
    assert "stratum_of_one_arm" in [warning["code"] for warning in found.warnings]

    fit = ols("y ~ arm + C(both)", data).fit()
    inference = analyzed(MEANS, "y", data, "site, sex").inference
    assert inference["estimate"] == close(fit.params["arm"])
    assert [inference["lower"], inference["upper"]] == close(list(fit.conf_int().loc["arm"]))


@pytest.mark.parametrize(
    "scale", [("difference", 0, -0.2), ("risk_ratio", 1, 0.6), ("odds_ratio", 1, 0.5)]
)
def test_at_no_effect_each_scale_is_the_cochran_mantel_haenszel_test(scale):
    data = made_up(7)
    tables = [pd.crosstab(d.arm, d.event).to_numpy() for key, d in data.groupby("both") if key != 1]
    z = analyzed(PROPORTIONS.format(*scale), "event", data, "site, sex").path[0]["statistic"]
    assert z**2 == close(StratifiedTable(tables).test_null_odds(correction=False).statistic)


def test_the_curves_equal_statsmodels():
    data = made_up(1)
    curves = analyzed(SURVIVAL, "Surv(time, event)", data, "site, sex").curves
    for curve, arm in zip(curves, (data[data.arm == 1], data[data.arm == 0]), strict=True):
        theirs = SurvfuncRight(arm.time, arm.event)
        ours = dict(zip(curve.times.tolist(), curve.survival.tolist(), strict=True))
        assert [ours[time] for time in theirs.surv_times] == close(theirs.surv_prob)
        assert list(map(curve.at_risk_at, theirs.surv_times)) == list(theirs.n_risk)


def test_cox_gives_no_estimate_where_one_arm_has_all_events():
    data = made_up(2)
    look = analyzed(SURVIVAL, "Surv(time, event)", data.assign(event=1 - data.arm), "site").path[0]
    assert look["statistic"] > 3
    assert (look["hr"], look["hr_lower"], look["hr_upper"]) == (None, None, None)

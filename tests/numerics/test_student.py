"""The noncentral t, far from the null."""

import pytest
from scipy import stats

from seqdsl.numerics.student import t_above


@pytest.mark.parametrize("shift", [2e4, -2e4])
@pytest.mark.parametrize("ratio", [-1, 0, 0.8, 1.1])
def test_against_scipy_where_it_still_works(shift, ratio):
    wanted = stats.nct.sf(ratio * shift, 23, shift) if ratio > 0 else float(shift > 0)
    assert t_above(ratio * shift, 23, shift) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("shift", [1e6, 1e10, 1e200])
def test_only_the_estimated_sd_matters_in_the_limit(shift):
    assert t_above(1.1 * shift, 23, shift) == pytest.approx(stats.chi2.cdf(23 / 1.1**2, 23))

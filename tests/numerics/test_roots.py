"""The root finder, against closed forms and SciPy's."""

import math

import pytest
from scipy import optimize, special

from seqdsl.numerics.roots import root_between

CASES = [
    (lambda x: x**3 - 2, 0, 2, 2 ** (1 / 3)),
    (lambda x: special.ndtr(x) - 0.975, -10, 40, 1.959963984540054),
    (lambda x: math.exp(x) - 1e-9, 30, -30, math.log(1e-9)),
    (lambda x: (x - 1) ** 9, -3, 4, 1),
    (lambda x: -1 if x < 0.3 else 1, 0, 1, 0.3),
    (lambda x: math.log(x) if x else -math.inf, 0, 7, 1),
    (lambda x: 1e-200 * (x - 5), 0, 1e6, 5),
    (lambda x: x, 0, 1, 0),
]


@pytest.mark.parametrize(("function", "start", "end", "root"), CASES)
def test_smooth_flat_stepped_and_infinite_functions(function, start, end, root):
    assert root_between(function, start, end, xtol=1e-12) == pytest.approx(root, abs=1e-12)


def test_it_takes_no_more_steps_than_brents_method():
    def steps(method):
        tried = []
        for function, start, end, _ in CASES[:3]:
            method(lambda x, f=function: tried.append(x) or f(x), start, end, xtol=1e-12)
        return len(tried)

    assert steps(root_between) <= steps(optimize.brentq)


def test_no_root_is_made_up():
    with pytest.raises(ValueError, match="no change of sign"):
        root_between(lambda x: x * x + 1, -1, 1)
    with pytest.raises(ValueError, match="no value"):
        root_between(lambda x: x if abs(x) > 0.5 else math.nan, -1, 1)

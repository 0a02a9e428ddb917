"""Print the computed rows of table 2 of Berger, Boukai and Wang, for docs/conditional.md."""

import itertools

from timing import compiled

if __name__ == "__main__":
    for low, high, size in itertools.product((0.1, 0.05), (8, 9, 10), (50, 100, 200, 300)):
        found = compiled(
            "t <- one_mean() + hypotheses(null = mean == 0, alternative = mean != 0) + "
            f"conditional_test(reject_odds = {low}, accept_odds = {high}, max_n = {size}) + "
            "scenarios(effect = 0)"
        )["t"].constants()
        rates = [f"{found[key].value:.3f}" for key in ("a", "alpha", "beta", "p0", "p1")]
        print(low, high, size, *rates, *(f"{found[key].value:.1f}" for key in ("asn0", "asn1")))

"""Random designs of every family."""

from fuzz.random_bounds import BoundWriter
from fuzz.random_rules import RuleWriter
from fuzz.writing import call

FAMILIES = (
    *["group_sequential"] * 5,
    *["sprt"] * 4,
    *["fixed", "multistage", "conditional_test"] * 2,
    *("until_powered", "inverse_normal", "simon", "repeated_signed_rank", "repeated_t"),
    "select_best",
    *("count_bounds", "vaccine_trial", "bounded_sprt"),
    "treatments",
    "two_counts",
    "reestimate",
    "bayesian",
)


class Writer(BoundWriter, RuleWriter):
    def clauses(self, family=None):
        """The outcome comes first."""
        clauses = self.timed(getattr(self, family or self.choice(FAMILIES))())
        clauses.append(call("simulation", runs=2000, seed=self.randint(0, 99)))
        clauses.append(self.maybe(self.assurance(clauses[0]), 0.15))
        return list(filter(None, clauses))

    def design(self, family=None):
        return "trial <- " + " +\n  ".join(self.clauses(family)) + "\n"

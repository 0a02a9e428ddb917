"""Random files around a design: the author's words, the data's columns, compare() and vary()."""

import re

from fuzz.random_designs import Writer
from fuzz.writing import call
from seqdsl.vocabulary import VOCABULARY

# Signs that mean something to XML, Jinja, Markdown, a format string or a formula.
TEXTS = ("Drug", "Standard care", "R&D <b>", "{{ x }} {% y", "50% $a$", "{0} {n}", "*a* _b_ `c`")
TEXTS += (
    "Médicament",
    "安慰剂",
    'the \\"best\\"',
    "a\\\\b",
    "a\\n\\nb",
    "]]> &amp;",
    "1",
    "x" * 90,
)
QUICK = ("group_sequential", "group_sequential", "fixed", "count_bounds", "simon", "bounded_sprt")


def with_arguments(clause, **arguments):
    """A call's text, with these as well."""
    more = call("", **arguments)[1:-1]
    head, _, rest = clause.partition("(")
    return f"{head}({more}{', ' * bool(more and rest[0] != ')')}{rest}"


class FileWriter(Writer):
    def words(self, count=None):
        texts = [f'"{each}"' for each in self.sample(TEXTS, count or 1)]
        return texts if count else texts[0]

    def worded(self, word, **more):
        """A call of a word whose arguments are texts, with some of them."""
        names = VOCABULARY[word].parameters
        return call(word, **{name: self.maybe(self.words(), 0.7) for name in names} | more)

    def named_outcome(self, outcome):
        word = outcome.partition("(")[0]
        takes = VOCABULARY[word].parameters
        given = {
            "name": self.words(),
            "arms": None if word == "many_means" else self.words(2),
            "per": self.pick("'day'", "'year'"),
            "unit": "'weeks'",
        }
        chosen = {name: self.maybe(value, 0.7) for name, value in given.items() if name in takes}
        return with_arguments(outcome, **chosen)

    def columns(self, outcome, stratified):
        word = outcome.partition("(")[0]
        response = self.pick("y", "`the y`", "a - b")
        if word == "survival":
            response = self.pick("Surv(time, event)", "Surv(AVAL, 1 - CNSR)", "Surv(t, s == 2)")
        elif "proportion" in word or "rate" in word:
            response = self.pick("y", "y %in% c('CR', 'PR')") if "proportion" in word else "y"
        by_arm = word.startswith(("two", "survival", "many"))
        formula = response + " ~ arm" * by_arm + " + strata(site)" * stratified
        return call(
            "columns",
            formula="arm" if word == "vaccine_cases" else formula,
            control=self.maybe("'P'", 0.4 * by_arm),
            treatment=self.maybe(1, 0.4 * by_arm),
            where=self.maybe("FL == 'Y' & (AGE >= 65 | SITE %in% 1:3)"),
            **self.pick({"id": self.pick(None, "who", False)}, {"count": self.pick("k", False)}),
            exposure=self.maybe(self.pick("years", False), 0.6 * ("rate" in word)),
            first=self.maybe("order", 0.9 * ("order_effect" in outcome)),
        )

    def file(self):
        outcome, *clauses = self.clauses(self.pick(*QUICK, None))
        stratifies = outcome.startswith(("two_means", "two_proportions", "survival"))
        stratified = stratifies and self.random() < 0.4
        clauses = [self.with_beta(each) for each in clauses]
        clauses = [
            with_arguments(each, unit="'weeks'") if each.startswith("enrollment") else each
            for each in clauses
        ]
        clauses += [
            self.named_outcome(outcome),
            self.maybe(self.worded("design")),
            self.maybe(call("rationale", text=self.words(2))),
            self.maybe(self.worded("estimand")),
            self.maybe(self.columns(outcome, stratified), 0.6),
            stratified and f"stratified({', '.join(self.words(2))})",
        ]
        design = " +\n  ".join(filter(None, clauses))
        design, has_level = re.subn(r"alpha = [\d.]+,", "alpha = level,", design)
        other = f"other <- trial + {call('label', title=self.words())} + simulation(runs = 1000)"
        lines = [
            self.maybe(self.worded("protocol", paper=self.pick(None, "'a4'", "'letter'")), 0.7),
            self.maybe(self.worded("oversight")),
            has_level and f"level <- {self.wild(self.pick(0.025, 0.05, 0.1))}",
            f"trial <- {design}",
            self.maybe(f"{other}\ncompare(trial, other)", 0.3),
            has_level and self.maybe(f"vary(trial, level = c(0.04, {self.real(0.01, 0.6)}))", 0.3),
        ]
        return "\n".join(filter(None, lines)) + "\n"

    def with_beta(self, clause):
        """Now and then, in place of the power."""
        if not clause.startswith("errors") or self.random() < 0.6:
            return clause
        return re.sub(r"power = [^,)]+", f"beta = {self.real(0.05, 0.4)}", clause)

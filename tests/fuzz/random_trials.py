"""Random trials of several hypotheses."""

from fuzz.random_outcomes import OutcomeWriter
from fuzz.writing import call, text


def named(values, function="c"):
    return f"{function}({', '.join(f'{name} = {text(x)}' for name, x in values.items())})"


def columns(outcome, name):
    response = "Surv(AVAL, 1 - CNSR)" if outcome.startswith("survival") else "AVAL"
    return call("columns", formula=f"{response} ~ ARM", where=f"PARAMCD == '{name}'")


class TrialWriter(OutcomeWriter):
    def shares(self, names, total):
        """With zeros and very small ones. Mostly they use up the total."""
        weights = {name: self.pick(0, 1, 1, self.random(), 1e-3, 1e-6) for name in names}
        weights[self.choice(names)] = 1
        scale = total * self.pick(1, 1, 1, 0.8) / sum(weights.values())
        return {name: self.wild(scale * weight) for name, weight in weights.items()}

    def multiplicity(self, names, alpha):
        split = self.pick(len(names), self.randint(1, len(names)))
        own, later = names[:split], names[split:]
        more = {
            "then": self.multiplicity(later, alpha) if later else None,
            "look_back": self.pick(None, None, True, False),
        }
        kind = self.pick("graph", "graph", "graph", "hierarchy", "holm", "co_primary")
        if kind != "graph":
            return call(kind, **more).replace("(", f"({', '.join(own)}, ", 1).replace(", )", ")")
        passing = [name for name in own if len(own) > 1 and self.random() < 0.9]
        shares = {a: named(self.shares([b for b in own if b != a], 1)) for a in passing}
        edges = named(shares, "list") if shares else None
        return call("graph", alpha=named(self.shares(own, alpha)), pass_=edges, **more)

    def question(self, ratio, sides):
        """An outcome, its parameter, a null value and an alternative."""
        delay, kind = self.maybe(self.real(0, 4)), self.randrange(6)
        if kind == 0:
            method = self.maybe("'t'")
            outcome = call("two_means", sd=self.real(1, 2), method=method, ratio=ratio, delay=delay)
            return outcome, "difference", 0, self.either_way(0.3, 0.6)
        if kind == 1:
            outcome = call("two_proportions", control=self.real(0.3, 0.6), ratio=ratio, delay=delay)
            return outcome, "difference", 0, self.either_way(0.1, 0.2)
        if kind == 2:
            outcome = call("two_rates", control=self.real(0.5, 3), ratio=ratio, delay=delay)
            return outcome, "rate_ratio", 1, self.real(0.6, 0.8)
        outcome = call(
            "survival",
            control_hazard=self.rate(0.05, 0.15),
            dropout_hazard=self.maybe(self.real(0, 0.01)),
            method=self.maybe("'lachin_foulkes'", 0.2),
            weights=self.maybe("fleming_harrington(0, 1)", 0.05),
            ratio=ratio,
        )
        effect = self.real(0.55, 0.75)
        delayed = f"piecewise(c(1, {effect}), breaks = {self.real(1, 3)})"
        return outcome, "hr", 1, self.maybe(delayed, 0.1) or effect

    def tested(self, analyses, triggers):
        """A hypothesis that triggers the analyses has counts at all of them."""
        own = (
            analyses if triggers else sorted(self.sample(analyses, self.randint(1, len(analyses))))
        )
        plan = {"at": text([f"'{name}'" for name in own])}
        plan["final"] = self.maybe(self.whole(200, 400), 0.15)
        if triggers or self.random() < 0.2:
            fractions = [(look + 1) / len(own) for look in range(len(own))]
            power, last = self.maybe(self.real(0.6, 0.85), 0.3), self.whole(150, 300)
            values = fractions if power else [round(last * t) for t in fractions]
            plan = {"at": named(dict(zip(own, values, strict=True))), "power": power}
        efficacy = self.pick(
            "spend_obf()",
            "spend_pocock()",
            call("spend_hsd", gamma=self.real(-5, 1)),
            call("spend_power", rho=self.real(1, 3)),
            "obrien_fleming()",
            "pocock()",
            f"spend_at({text([((look + 1) / len(own)) ** 2 for look in range(len(own))])})",
        )
        futility = self.pick(
            f"z_bounds({text([self.real(0, 0.5)] * (len(own) - 1))})",
            "conditional_power(below = 0.05)",
            "spend_hsd(-4)" if plan.get("power") else None,
        )
        futility = self.maybe(futility, 0.25 * (len(own) > 1))
        return call(
            "tested",
            **plan,
            efficacy=efficacy,
            futility=futility,
            efficacy_looks=self.maybe(len(own), 0.08),
            futility_looks=futility and self.maybe(1, 0.3),
            spending_time=self.maybe("'minimum'", 0.1 * efficacy.startswith("spend")),
        )

    def when(self, look, by_count):
        if by_count:
            after = self.maybe(self.real(1, 4), 0.3 * (look > 0))
            return f"when(h0, after = {after})" if after else "when(h0)"
        return call(
            "when",
            time=self.wild(10 * look + 12),
            follow_up=self.maybe(self.wild(9 * look + 1)),
            whichever=self.maybe("'first'"),
        )

    def trial(self, with_columns=False):
        names = [f"h{index}" for index in range(self.pick(1, 2, 2, 3, 3, 4, 5))]
        analyses = [f"A{look}" for look in range(self.randint(1, 3))]
        ratio, sides, by_count = self.maybe(2), self.pick(1, 1, 2), self.random() < 0.4
        lines, truths = [], {}
        for name in names:
            outcome, parameter, null, effect = self.question(ratio, sides)
            population = self.maybe(f"population('Some', {self.real(0.6, 0.9)})", 0.2)
            tested = self.tested(analyses, by_count and name == "h0")
            nulls = [null]
            # Non-inferiority on the same outcome.
            if parameter == "hr" and sides == 1 and len(truths) < 2 and self.random() < 0.3:
                nulls.append(self.real(1.1, 1.3))
            for suffix, value in zip(("", "_margin"), nulls, strict=False):
                claims = {"null": f"{parameter} == {value}"}
                claims["alternative"] = f"{parameter} == {effect}"
                clauses = [outcome, call("hypotheses", **claims, sides=sides), population, tested]
                clauses.append(with_columns and columns(outcome, name + suffix))
                lines.append(f"{name}{suffix} <- " + " +\n  ".join(filter(None, clauses)))
            truths[name] = text([null, self.real(0.5, 0.9) if null else self.real(-0.2, 0.2)])
        tested_names = [line.split()[0] for line in lines]
        alpha = self.pick(0.01, 0.025, 0.05, 0.1)
        pace = self.pick({"duration": self.real(12, 30)}, {"rate": self.rate(30, 60)})
        triggers = {name: self.when(look, by_count) for look, name in enumerate(analyses)}
        varied = self.choice(names)
        clauses = [
            f"endpoints({', '.join(tested_names)})",
            call("enrollment", n=self.whole(700, 1200), **pace, unevaluable=self.maybe(0.1, 0.2)),
            call("errors", alpha=self.wild(alpha)),
            named(triggers, "analyses"),
            self.multiplicity(self.sample(tested_names, len(tested_names)), alpha),
            self.maybe(f"correlation(h0, h1, {self.real(-0.9, 0.9)})", 0.5 * (len(names) > 1)),
            self.maybe(named({varied: truths[varied]}, "scenarios")),
            call("simulation", runs=5000, seed=self.randint(0, 99)),
        ]
        return "\n".join(lines) + "\ntrial <- " + " +\n  ".join(filter(None, clauses)) + "\n"

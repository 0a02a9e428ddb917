"""Random outcomes, each with its hypotheses; error rates, enrollment and assurance."""

from fuzz.writing import Chooser, call, text


class OutcomeWriter(Chooser):
    def errors(self, powered=True):
        alpha = self.wild(self.pick(0.001, 0.01, 0.025, 0.05, 0.1, 0.2))
        return call("errors", alpha=alpha, power=self.real(0.6, 0.95) if powered else None)

    def hypotheses(self, name, null, alternative, sides, *truths, **nuisance):
        """With scenarios, now and then."""
        written = {"null": f"{name} == {null}", "alternative": f"{name} == {alternative}"}
        rows = call("scenarios", **{name: text([null, alternative, *truths])}, **nuisance)
        return [call("hypotheses", **written, sides=sides), self.maybe(rows)]

    def one_proportion(self, sides=1):
        pair = self.sample([self.real(0.02, 0.35), self.real(0.55, 0.95)], 2)
        return ["one_proportion()", *self.hypotheses("p", *pair, sides, self.real(0, 1))]

    def one_rate(self, sides=1):
        pair = self.sample([self.real(0.2, 1), self.real(1.8, 4)], 2)
        return ["one_rate()", *self.hypotheses("rate", *pair, sides, self.real(0, 5))]

    def vaccine_cases(self, sides=1):
        pair = self.sample([self.real(-1, 0.2), self.real(0.7, 0.95)], 2)
        outcome = call("vaccine_cases", ratio=self.maybe(self.real(0.5, 3)))
        return [outcome, *self.hypotheses("efficacy", *pair, sides, self.real(-2, 1))]

    def one_mean(self, sides=1):
        sd, null = self.real(1, 2), self.pick(0, self.real(-5, 5))
        alternative = round(null + self.either_way(0.7, 1.5), 6)
        truth = {"sd": self.maybe(self.real(1, 3))}
        question = self.hypotheses("mean", null, alternative, sides, self.real(-5, 5), **truth)
        return [call("one_mean", sd=sd, method=self.maybe("'t'", 0.2)), *question]

    def studentized(self, sides=1):
        alternative = f"effect == {self.either_way(0.5, 1.2)}"
        null = f"mean == {self.real(-1, 1)}"
        return ["one_mean()", call("hypotheses", null=null, alternative=alternative, sides=sides)]

    def two_means(self, sides=1):
        sd, ratio = self.pick(self.real(1, 2), self.rising(2, 1, 2)), self.maybe(self.real(0.3, 3))
        outcome = call("two_means", sd=sd, method=self.maybe("'t'"), ratio=ratio)
        null = self.pick(0, self.real(-0.2, 0.2)) if sides == 1 else 0
        alternative, truth = self.either_way(0.4, 1), self.real(-2, 2)
        return [outcome, *self.hypotheses("difference", null, alternative, sides, truth)]

    def two_proportions(self, sides=1):
        ratio = self.maybe(self.real(0.3, 3))
        name, null, margin, effect = self.pick(
            ("difference", 0, self.real(-0.05, 0.05), self.either_way(0.12, 0.2)),
            ("risk_ratio", 1, self.real(0.9, 1.1), self.pick(self.real(0.3, 0.6), 1.6)),
            ("odds_ratio", 1, self.real(0.9, 1.1), self.pick(self.real(0.2, 0.5), 2.5)),
        )
        null = self.pick(null, margin) if sides == 1 else null
        outcome = call("two_proportions", control=self.real(0.25, 0.6), ratio=ratio)
        return [outcome, *self.hypotheses(name, null, effect, sides)]

    def two_rates(self, sides=1):
        planned = {
            "control": self.real(0.5, 3),
            "dispersion": self.maybe(self.real(0, 2), 0.7),
            "exposure": self.maybe(self.real(0.5, 2)),
        }
        outcome = call("two_rates", **planned, ratio=self.maybe(self.real(0.3, 3)))
        null = self.pick(1, self.real(0.9, 1.2)) if sides == 1 else 1
        effect = self.pick(self.real(0.35, 0.6), self.real(2, 3))
        truth = {self.choice(list(planned)): self.real(0.3, 2)}
        return [outcome, *self.hypotheses("rate_ratio", null, effect, sides, **truth)]

    def rate(self, low, high):
        values = [self.real(low, high) for _ in range(3)]
        return self.pick(values[0], call("piecewise", values=values, breaks=self.rising(2, 1, 20)))

    def survival(self, sides=1):
        timing = {
            **self.pick(
                {"control_median": self.real(5, 20)}, {"control_hazard": self.rate(0.03, 0.2)}
            ),
            **self.pick({"follow_up": self.real(0, 24)}, {"n": self.whole(400, 900)}),
            "accrual_time": self.real(6, 30),
            "accrual": self.maybe(self.rate(0.5, 3)),
            "dropout_hazard": self.maybe(self.real(0, 0.02)),
            "method": self.maybe("'lachin_foulkes'"),
        }
        outcome = call(
            "survival", ratio=self.maybe(self.real(0.5, 2)), **self.pick({}, timing, timing)
        )
        null = self.pick(1, self.real(0.9, 1.2)) if sides == 1 else 1
        effect = self.pick(self.real(0.35, 0.6), self.real(2, 3))
        return [outcome, *self.hypotheses("hr", null, effect, sides, self.real(0.3, 2))]

    def by_time(self, low, high, reverse=False):
        count = self.randint(1, 2)
        shares = sorted(self.rising(count, low, high), reverse=reverse)
        return call("by_time", share=shares, at=self.rising(count, 4, 24))

    def enrollment(self, least, most, **more):
        n, duration, rate = self.whole(least, most), self.real(6, 24), self.rate(10, 50)
        ramp = call("piecewise", values=[1, self.real(1, 4)], breaks=self.real(1, 5))
        given = self.pick(
            {"n": n, "duration": duration},
            {"n": n, "rate": rate},
            {"duration": duration, "ramp": self.maybe(ramp)},
            {"rate": rate},
        )
        return call("enrollment", **given, **more)

    def stated_survival(self, sides=1):
        """With its risks, enrollment and effect as protocols state them."""
        control = self.pick(
            {"control_survival": self.by_time(0.2, 0.7, reverse=True)},
            {"control_incidence": self.by_time(0.3, 0.8)},
            {"strata": [0.3, 0.7], "control_median": [self.real(5, 20), self.real(5, 20)]},
        )
        lost = self.by_time(0, 0.1)
        by_arm = f"list(treatment = {lost}, control = {self.by_time(0, 0.1)})"
        weights = call("fleming_harrington", rho=self.pick(0, 0.5), gamma=self.real(0.1, 1))
        enrollment = self.enrollment(400, 900)
        outcome = call(
            "survival",
            **control,
            ratio=self.maybe(self.real(0.5, 2)),
            dropout=self.pick(None, lost, by_arm),
            weights=self.maybe(weights),
            follow_up=self.maybe(self.real(6, 24), 0.2 if "n =" in enrollment[:15] else 0.8),
        )
        late = [self.real(0.8, 1.1), self.real(0.4, 0.6)]
        changing = call("piecewise", values=late, breaks=self.real(1, 5))
        effect = self.pick(self.real(0.45, 0.65), changing)
        question = call("hypotheses", null="hr == 1", alternative=f"hr == {effect}", sides=sides)
        wrong = self.pick({"rate": self.real(5, 60)}, {"dropout": self.by_time(0, 0.5)}, {})
        rows = call("scenarios", hr=f"list(1, {changing}, {self.real(0.3, 2)})", **wrong)
        return [outcome, enrollment, question, self.maybe(rows)]

    def timed(self, clauses):
        """Now and then, with a delay and an enrollment."""
        if self.random() > 0.2 or clauses[0].startswith(("survival", "many", "vaccine")):
            return clauses
        delayed = clauses[0].replace("(", f"(delay = {self.real(0, 6)}, ", 1).replace(", )", ")")
        enrollment = self.enrollment(100, 600, unevaluable=self.maybe(self.real(0, 0.3)))
        return [delayed, enrollment, *clauses[1:]]

    def preferences(self, sides=1):
        grades = self.randint(1, 3)
        shares = ", ".join(f"g{i} = {self.real(0.15, 0.33)}" for i in range(grades))
        cuts = self.maybe(self.rising(grades, 0, 5)[::-1], 0.2)
        order = self.maybe(self.real(0, 0.04), 0.2)
        outcome = call("preferences", frequency=f"c({shares})", cuts=cuts, order_effect=order)
        chances = self.rising(grades, 0.78, 0.95)[::-1]
        chances = self.pick(chances, [round(1 - p, 6) for p in chances])
        null = self.pick(0.5, 0.5, self.real(0.45, 0.55))
        return [outcome, self.hypotheses("p", null, text(chances), sides)[0]]

    def ranks(self, sides=1, outcome="paired_ranks()"):
        shape = self.maybe(self.pick("'logistic'", "'laplace'", "'uniform'"))
        shift, truth = self.either_way(0.7, 1.5), self.real(-1, 1)
        return [outcome, *self.hypotheses("shift", 0, shift, sides, truth, distribution=shape)]

    def rank_sums(self, sides=1):
        return self.ranks(sides, "two_sample_ranks()")

    def lehmann(self, sides=1):
        effect = self.pick(self.real(0.2, 0.4), self.real(2.5, 4))
        return ["paired_ranks()", *self.hypotheses("lehmann", 1, effect, sides, self.real(0.2, 3))]

    def assurance(self, outcome):
        shapes = self.real(0.2, 6), self.real(0.2, 6)
        prior = call("effect_prior", mean=self.real(0.05, 0.9), sd=self.real(0.02, 1))
        if outcome.startswith(("one_proportion", "vaccine_cases", "preferences")):
            prior = call("beta_prior", a=shapes[0], b=shapes[1])
        elif outcome.startswith("one_rate"):
            prior = call("gamma_prior", shape=shapes[0], rate=shapes[1])
        return call("assurance", prior=prior)

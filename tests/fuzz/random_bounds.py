"""Random designs whose rule is group_sequential(), with its adaptations."""

from fuzz.random_outcomes import OutcomeWriter
from fuzz.writing import call, text


class BoundWriter(OutcomeWriter):
    def spending(self, looks):
        return self.pick(
            "spend_obf()",
            "spend_pocock()",
            call("spend_power", rho=self.real(0.5, 4)),
            call("spend_hsd", gamma=self.real(-8, 3)),
            call("spend_at", cumulative=[*self.rising(looks - 1, 0, 0.9), 1]),
        )

    def group_sequential(self):
        on_z = (self.one_mean, self.two_means, self.two_proportions, self.survival)
        on_z += (self.stated_survival, self.two_rates)
        outcome, sides = (
            self.pick(*on_z * 2, self.one_proportion, self.one_rate),
            self.pick(1, 1, 2),
        )
        looks, classic = self.randint(1, 6), outcome in on_z and self.random() < 0.4
        families = (
            "obrien_fleming()",
            "pocock()",
            call("wang_tsiatis", delta=self.real(0, 0.6)),
            call("haybittle_peto", z=self.real(3, 4.5)),
            call("z_bounds", z=self.rising(looks, 2, 4)[::-1]),
            call("nominal_p", p=self.real(0.00001, 0.0005)),
        )
        futilities = (
            *[self.spending(looks)] * 3,
            call("z_bounds", z=self.real(-1, 1)),
            call("effect_bounds", effect=self.pick(0, 1, self.real(0, 1))),
            call("conditional_power", below=self.real(0.01, 0.4), under=self.maybe("'observed'")),
        )
        futility = self.maybe(self.choice(futilities), 0.6 * (looks > 1))
        plan = self.pick(
            {"looks": self.wild(looks)},
            {"looks": [*self.rising(looks - 1, 0.1, 0.95), 1]},
            {"at": [self.wild(n) for n in sorted(self.sample(range(12, 300, 6), looks))]},
        )
        clauses = outcome(sides)
        if outcome == self.stated_survival and "follow_up" not in clauses[0]:
            plan = self.pick(plan, {"at_time": self.rising(looks, 8, 50)})
        rule = call(
            "group_sequential",
            **plan,
            efficacy=self.choice(families) if classic else self.spending(looks),
            futility=futility,
            binding=futility and self.maybe(True),
            signed_futility=self.maybe(True, 0.5 * bool(futility and sides == 2)),
            efficacy_looks=self.maybe([*self.sample(range(1, looks), looks // 2), looks], 0.1),
            futility_looks=futility and self.maybe(1, 0.2),
            spending_time=self.maybe([*self.rising(looks - 1, 0.1, 0.95), 1], 0.15 * (not classic)),
            whole=self.maybe(False, 0.3 * (outcome in on_z)),
        )
        return [*clauses, self.errors(), rule]

    def prior(self, outcome):
        if outcome in (self.one_proportion, self.vaccine_cases):
            return call("beta_prior", a=self.real(0.05, 4), b=self.real(0.05, 4))
        if outcome == self.one_rate:
            return call("gamma_prior", shape=self.real(0.05, 4), rate=self.real(0.01, 4))
        return call("effect_prior", mean=self.real(0.3, 0.99), sd=self.real(0.1, 2))

    def bayesian(self):
        outcome = self.pick(
            *[self.one_proportion, self.one_rate, self.vaccine_cases] * 2,
            *(self.one_mean, self.studentized, self.two_means, self.two_proportions),
            *(self.two_rates, self.survival, self.stated_survival),
        )
        looks, prior = self.randint(1, 5), self.prior(outcome)
        above = self.pick(None, self.real(0.9, 0.999), self.rising(looks, 0.9, 0.999)[::-1])
        posterior = call("posterior", above=above, prior=prior)
        efficacy = self.pick(posterior, posterior, self.spending(looks), "pocock()")
        own = self.maybe(self.prior(outcome), 0.3) if efficacy == posterior else prior
        futility = self.pick(
            *[call("predictive", below=self.real(0.01, 0.3), prior=own)] * 2,
            call("posterior", below=self.real(0.05, 0.6), prior=own),
            self.spending(looks),
        )
        futility = self.maybe(futility, 0.8 * (looks > 1))
        sizes = [self.wild(n) for n in sorted(self.sample(range(6, 150, 2), looks))]
        rule = call(
            "group_sequential",
            **self.pick({"looks": looks}, {"at": sizes}, {"at": sizes}),
            efficacy=efficacy,
            futility=futility,
            binding=futility and self.maybe(True),
            futility_looks=futility and self.maybe(1, 0.2),
        )
        return [*outcome(), self.errors(), rule]

    def reestimate(self):
        rule = call(
            "reestimate",
            up_to=self.whole(300, 700),
            zone=self.maybe([self.real(0, 0.5), self.real(0.6, 1)], 0.7),
            power=self.maybe(self.real(0.6, 0.95), 0.7),
            under=self.maybe("'alternative'"),
        )
        return [*self.group_sequential(), rule]

    def count_bounds(self):
        """Given counts are drawn blind, so that many of them are refused."""
        outcome = self.pick(self.one_proportion, self.one_rate, self.vaccine_cases)
        sizes = self.pick(sorted(self.sample(range(8, 60), 3)), [*range(1, self.randint(12, 30))])

        def counts(at):
            share = self.real(0.1, 0.8)
            return call("count_bounds", counts=[self.wild(round(share * n)) for n in at])

        spending = self.spending(len(sizes))
        futility = self.pick(None, counts(sizes[:-1]), spending)
        efficacy = self.pick("pocock()", "pocock()", counts(sizes), spending)
        plan = self.pick({"at": sizes}, {"at": sizes}, {"looks": len(sizes)})
        binding = futility and self.maybe(True)
        rule = call(
            "group_sequential", **plan, efficacy=efficacy, futility=futility, binding=binding
        )
        return [*outcome(1 if futility else self.pick(1, 1, 2)), self.errors(), rule]

    def two_counts(self):
        scale, sign = self.pick("difference", "risk_ratio", "odds_ratio"), self.pick(1, -1)
        null, effect = self.pick(0, 0, -sign * 0.1, sign * 0.05), sign * self.real(0.25, 0.33)
        if scale != "difference":
            factor = 2 if scale == "risk_ratio" else 5
            null, effect = (round(2.7 ** min(factor * x, 9), 3) for x in (null, effect))
        ratio, looks = self.maybe(self.real(0.4, 3)), self.pick(1, 2, 2, 3, 3, 6, 12)
        prior = call("beta_prior", a=self.real(0.1, 4), b=self.real(0.1, 4))
        given = call("posterior", above=self.real(0.9, 0.995), prior=prior)
        bounds = [given, call("posterior", prior=prior)]
        own = call("beta_prior", a=self.real(0.5, 2), b=self.real(0.5, 2))
        futilities = [
            call("predictive", below=self.real(0.02, 0.2), prior=own),
            call("posterior", below=self.real(0.1, 0.5), prior=own),
        ]
        on_z = ["spend_obf()", "pocock()", "haybittle_peto(4)", "z_bounds(2.2)"]
        if looks > 1 and self.random() < 0.4:
            bounds = [*on_z, f"effect_bounds({effect})"]
        else:
            futilities += [None, "predictive(0.1)", "z_bounds(0)", f"effect_bounds({null})"]
        futility = self.choice(futilities) if looks > 1 else None
        at = self.maybe([self.whole(14, 15) * (look + 1) for look in range(looks)], 0.75)
        rule = call(
            "group_sequential",
            looks=None if at else looks,
            at=at,
            efficacy=self.choice(bounds),
            futility=futility,
            binding=futility and self.maybe(True, 0.25),
            efficacy_looks=self.maybe(looks, 0.2),
        )
        outcome = call("two_proportions", control=self.real(0.36, 0.48), ratio=ratio)
        rows = {"control": self.real(0.35, 0.5)} if self.random() < 0.3 else {}
        return [outcome, *self.hypotheses(scale, null, effect, 1, **rows), self.errors(), rule]

    def treatments(self):
        arms, looks = self.randint(2, 5), self.pick(1, 2, 2, 3, 3, 4)
        ratio, sign = self.maybe(self.real(0.3, 2)), self.pick(1, -1)
        sd = self.pick(self.real(0.3, 0.6), [self.real(0.4, 0.6), self.real(0.4, 0.6)])
        outcome = self.pick(
            call("two_means", sd=sd, ratio=ratio),
            call("two_proportions", control=self.real(0.35, 0.65), ratio=ratio),
        )
        null, effect = self.pick(0, 0, -sign * 0.05), sign * self.real(0.1, 0.25)
        futility = self.pick(None, f"z_bounds({self.real(-1, 0.7)})", f"effect_bounds({null})")
        futility = futility if looks > 1 else None
        at = self.maybe([self.whole(90, 100) * 4 * (look + 1) for look in range(looks)])
        families = ("spend_obf()", "spend_hsd(-2)", "obrien_fleming()", "pocock()")
        rule = call(
            "group_sequential",
            looks=None if at else looks,
            at=at,
            efficacy=self.pick(*families, "haybittle_peto(4)", "z_bounds(2.8)"),
            futility=futility,
            binding=futility and self.maybe(True),
            whole=self.maybe(False, 0.2),
        )
        adaptation = call(
            "treatments",
            arms=self.wild(arms),
            others=self.maybe(sign * self.real(0, 0.06)),
            keep=self.maybe(1, 0.3) if looks > 1 else None,
            stop=self.maybe("'each'"),
        )
        effects = text([self.real(-0.2, 0.2) for _ in range(arms)])
        return [
            outcome,
            self.hypotheses("difference", null, effect, 1)[0],
            self.errors(),
            self.maybe(f"scenarios(difference = list({effects}))"),
            adaptation,
            rule,
        ]

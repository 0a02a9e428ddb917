"""Random designs over the whole vocabulary. `wildness` is the chance that a number is extreme."""

import random

EXTREMES = (0, 1, -1, 2, 0.5, 1e-300, 1e-12, 1e-6, 0.001, 0.999, 0.999999, 1e3, 1e6, 1e15, 1e300)


def call(name, **arguments):
    given = (f"{key.rstrip('_')} = {text(x)}" for key, x in arguments.items() if x is not None)
    return f"{name}({', '.join(given)})"


def text(value):
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, list):
        return f"c({', '.join(map(text, value))})"
    return str(value)


class Writer(random.Random):
    def __init__(self, seed, wildness=0.0):
        super().__init__(seed)
        self.wildness = wildness

    def pick(self, *choices):
        return self.choice(choices)

    def maybe(self, value, chance=0.4):
        return value if self.random() < chance else None

    def wild(self, usual):
        return self.choice(EXTREMES) if self.random() < self.wildness else usual

    def real(self, low, high):
        return self.wild(float(f"{self.uniform(low, high):.3g}"))

    def whole(self, low, high):
        return self.wild(self.randint(low, high))

    def rising(self, count, low, high):
        return sorted(self.real(low, high) for _ in range(count))

    def design(self, family=None):
        clauses = self.timed(getattr(self, family or self.choice(FAMILIES))())
        clauses.append(call("simulation", runs=2000, seed=self.randint(0, 99)))
        clauses.append(self.maybe(self.assurance(clauses[0] or ""), 0.15))
        return "trial <- " + " +\n  ".join(filter(None, clauses)) + "\n"

    def assurance(self, outcome):
        shapes = self.real(0.2, 6), self.real(0.2, 6)
        prior = call("effect_prior", mean=self.real(0.05, 0.9), sd=self.real(0.02, 1))
        if outcome.startswith(("one_proportion", "vaccine_cases", "preferences")):
            prior = call("beta_prior", a=shapes[0], b=shapes[1])
        elif outcome.startswith("one_rate"):
            prior = call("gamma_prior", shape=shapes[0], rate=shapes[1])
        return call("assurance", prior=prior)

    def errors(self, powered=True):
        alpha = self.wild(self.pick(0.001, 0.01, 0.025, 0.05, 0.1, 0.2))
        return call("errors", alpha=alpha, power=self.real(0.6, 0.95) if powered else None)

    def hypotheses(self, name, null, alternative, sides, *truths, **nuisance):
        """With scenarios, now and then."""
        written = {"null": f"{name} == {null}", "alternative": f"{name} == {alternative}"}
        rows = call("scenarios", **{name: text([null, alternative, *truths])}, **nuisance)
        return [call("hypotheses", **written, sides=sides), self.maybe(rows)]

    def either_way(self, low, high):
        return self.pick(1, -1) * self.real(low, high)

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

    def sprt(self):
        outcomes = (
            self.one_proportion,
            self.one_rate,
            self.one_mean,
            self.preferences,
            self.lehmann,
        )
        sides, given = self.pick(1, 1, 2), [-self.real(1, 3), self.real(1, 4)]
        rule = call(
            "sprt",
            max_n=self.maybe(self.whole(30, 150)),
            group=self.maybe(self.whole(1, 12)),
            limits=self.pick(None, "'wald'", "'exact'", given),
            two_sided=self.maybe("'invariance'", 0.5 * (sides == 2)),
        )
        return [*self.choice(outcomes)(sides), self.errors(), rule]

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

    def vaccine_trial(self):
        rule = self.pick(
            "simon()",
            "fixed()",
            "multistage(stages = 2)",
            call("inverse_normal", n=self.whole(5, 12)),
            call("sprt", max_n=self.maybe(self.whole(30, 150)), group=self.maybe(self.whole(1, 9))),
        )
        sides = self.pick(1, 2) if rule.startswith(("fixed", "sprt")) else 1
        return [*self.vaccine_cases(sides), self.errors(), rule]

    def bounded_sprt(self):
        counts = (self.one_proportion, self.one_rate, self.vaccine_cases)
        outcome = self.pick(*counts, self.one_mean, self.preferences, self.lehmann)
        sides, max_n = self.pick(1, 1, 2), self.maybe(self.whole(15, 90), 0.85)
        rule = call(
            "sprt",
            min_n=self.maybe(self.whole(2, 18), 0.7),
            max_n=max_n,
            at_cap=max_n and self.maybe("'no_decision'", 0.8),
            group=self.maybe(self.whole(1, 8)),
            limits=self.pick("'wald'", "'exact'", [-self.real(1, 3), self.real(1, 4)]),
            two_sided=self.maybe("'invariance'", 0.5 * (sides == 2)),
        )
        return [*outcome(sides), self.errors(), rule]

    def fixed(self):
        outcome = self.pick(
            *self.stagewise_outcomes(),
            *(
                self.two_means,
                self.two_proportions,
                self.two_rates,
                self.survival,
                self.preferences,
            ),
        )
        rule = call("fixed", n=self.maybe(self.wild(2 * self.randint(1, 40))))
        return [*outcome(self.pick(1, 2)), self.errors(), rule]

    def until_powered(self):
        return [*self.preferences(self.pick(1, 2)), self.errors(), "until_powered()"]

    def stagewise_outcomes(self):
        counts = (self.one_proportion, self.one_rate, self.one_mean)
        return (*counts, self.studentized, self.ranks, self.rank_sums)

    def multistage(self):
        stages, outcomes = self.randint(1, 4), self.stagewise_outcomes()
        sizes = self.pick(self.whole(4, 25), [self.whole(4, 25) for _ in range(stages)])
        if self.random() < 0.3:
            goal = self.pick({}, {"minimize": "'null'"}, {"max_asn": self.real(8, 30)})
            rule = call("multistage", stages=self.whole(2, 3), **goal)
            return [*self.choice(outcomes[:3])(), self.errors("max_asn" not in goal), rule]
        if self.random() < 0.25:
            cuts = {"reject_at": [self.whole(4, 6), 4], "accept_at": [self.whole(0, 2), 3]}
            question = "hypotheses(null = p <= 0.1, alternative = p >= 0.4)"
            return ["one_proportion()", question, call("multistage", n=self.whole(6, 20), **cuts)]
        repeats = self.random() < 0.4
        reject = [*self.rising(stages - 1, 0, 0.1), 0.125]
        accept = [*self.rising(stages - 1, 0, 0.8), self.real(0.2, 0.7) if repeats else 0.875]
        rule = call(
            "multistage",
            n=sizes,
            reject_prob=reject,
            accept_prob=accept,
            repeat_last="TRUE" if repeats else None,
        )
        return [*self.choice(outcomes)(), self.maybe(self.errors()), rule]

    def inverse_normal(self):
        n, drift = self.whole(3, 12), self.maybe(self.real(0.7, 2))
        rule = call("inverse_normal", n=n, max_n=self.maybe(n * self.randint(1, 8)), drift=drift)
        return [*self.choice(self.stagewise_outcomes())(), self.errors(), rule]

    def simon(self):
        return [*self.one_proportion(), self.errors(), self.pick("simon()", "simon('minimax')")]

    def repeated_signed_rank(self):
        rule = call("repeated_signed_rank", max_n=self.whole(8, 25), barrier=self.maybe("'linear'"))
        return [*self.pick(self.ranks, self.lehmann)(self.pick(1, 2)), self.errors(False), rule]

    def siegmund(self, k):
        return call("repeated_t", max_n=self.whole(3, 25), k=k, xi=self.maybe(self.real(0.3, 3)))

    def repeated_t(self):
        return [
            *self.studentized(2),
            self.errors(False),
            self.siegmund(self.maybe(self.real(1, 5))),
        ]

    def conditional_test(self):
        normal = call("normal_prior", variance=self.real(0.5, 4))
        prior = self.pick(None, normal, call("cauchy_prior", scale=self.real(0.5, 2)))
        if self.random() < 0.15:
            stop = self.siegmund(self.real(1, 5))
            return [
                *self.studentized(self.pick(1, 2)),
                call("conditional_test", prior=prior, stop=stop),
            ]
        rule = call(
            "conditional_test",
            reject_odds=self.real(0.03, 0.4),
            accept_odds=self.maybe("'no_gap'", 0.15) or self.real(1.5, 5),
            max_n=self.maybe(self.whole(8, 30), 0.9),
            first_look=self.maybe(self.whole(2, 8)),
            group=self.maybe(self.whole(1, 6)),
            prior=prior,
        )
        return [*self.pick(self.one_mean, self.studentized)(self.pick(1, 2)), rule]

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

    def select_best(self):
        arms, calibrate = self.randint(2, 5), self.maybe(True, 0.2)
        boundary = self.pick(
            call("linear_boundary", lambda_=self.maybe(self.real(0.2, 0.7)), calibrate=calibrate),
            call("mixture_boundary", variance=self.maybe(self.real(0.2, 2)), calibrate=calibrate),
        )
        rule = call(
            "select_best",
            method=self.pick(None, "'paulson'", "'retaining'"),
            boundary=boundary,
            min_n=self.maybe(self.whole(1, 6)),
            statistic=calibrate and self.maybe("'median'"),
        )
        means = text([self.real(-1, 1) for _ in range(arms)])
        return [
            call("many_means", arms=self.wild(arms), sd=self.real(0.5, 1)),
            call("hypotheses", within_best=self.real(1, 2)),
            self.errors(False),
            self.maybe(f"scenarios(means = list({means}))"),
            rule,
        ]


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

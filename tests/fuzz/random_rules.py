"""Random designs of the other stopping rules."""

from fuzz.random_outcomes import OutcomeWriter
from fuzz.writing import call, text


class RuleWriter(OutcomeWriter):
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

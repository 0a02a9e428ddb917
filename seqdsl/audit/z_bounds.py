"""Hold z bounds against what the design declares: as planned, and as `monitor` gives them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from seqdsl.audit import bayesian, declared, normal_model
from seqdsl.audit.checks import Audit, BoundChecker
from seqdsl.audit.declared import Course
from seqdsl.audit.integration import Errors, errors_by_look
from seqdsl.exhibits.records import Row
from seqdsl.model.scenario import Scenario
from seqdsl.monitoring.rules import monitor
from seqdsl.numerics.arrays import Floats
from seqdsl.procedures.group_sequential.procedure import GroupSequentialTest
from seqdsl.procedures.hypothesis_test import Relation
from seqdsl.sequential.law import Truth, ZLaw, expected_z
from seqdsl.sequential.specification import Tested

# Relative to the error spent. Beta's limit allows for the second derivation of the drift.
_ALPHA_LIMIT, _BETA_LIMIT = 1e-5, 1e-3
# The integration takes normal scores as jointly normal, which those of a small t-test are not.
_ROUGH_BETA_LIMIT = 0.1
# Smaller errors are lost to underflow.
_NEGLIGIBLE = 1e-280
# A bound on |z| is solved to an absolute precision, and so is the beta within it.
_NARROWEST_WEDGE = 1e-11
_Z_LIMIT, _Z_OF_PRIOR_LIMIT, _Z_OF_DRIFT_LIMIT = 1e-6, 1e-4, 1e-3
# A z bound this far out is as good as none.
_FAR = 40.0
# Wang and Tsiatis's shape parameter.
_SHAPES = {"obrien_fleming": 0.0, "pocock": 0.5}


def check_z_bounds(test: GroupSequentialTest, audit: Audit) -> None:
    planned = check_planned_bounds(test, audit)
    if test.outcome.has_own_information:
        # Hypothetical trials are summaries, which such a test does not take.
        return
    for other in declared.other_courses(test.specification, planned.course, whole=False):
        if test.outcome.has_dates:
            most = 0.999 * test.calendar.events_by(math.inf) if test.calendar else 0.0
            most_lead = max(most / test.total[-1] - 1, 0)
            other = declared.at_dates(test.specification, other, planned.course, most_lead)
        _check_monitor(test, BoundChecker(audit, other.name, "off_schedule"), other, planned.alpha)


def check_planned_bounds(test: GroupSequentialTest, audit: Audit) -> "_Bounds":
    looks, information = test.looks(), normal_model.information(test)
    course = declared.planned_course(test.specification, test.total, information / information[-1])
    efficacy = _column(looks, "efficacy_z", math.inf)
    futility = _column([*looks[:-1], {}], "futility_z", -math.inf)
    planned = _Bounds(
        test, BoundChecker(audit, course.name, "integration"), course, efficacy, futility, looks
    )
    planned.check_efficacy(None)
    planned.check_futility(lambda look: efficacy[-1])
    planned.check_stated_errors()
    _check_effects(test, BoundChecker(audit, course.name, "round_trip"))
    return planned


def _column(rows: Sequence[Row], key: str, absent: float) -> Floats:
    return np.array([absent if row.get(key) is None else row[key] for row in rows])


def _check_effects(test: GroupSequentialTest, checker: BoundChecker) -> None:
    """Each printed effect must give back the z of its bound."""
    looks, hypotheses = test.looks(), test.hypotheses
    for index, look in enumerate(looks):
        for name in ("efficacy", "futility") if index < len(looks) - 1 else ("efficacy",):
            z = look[f"{name}_z"]
            printed = [(z, look[f"{name}_effect"])]
            if hypotheses.two_sided and z is not None:
                printed.append((-z, test.effect_at(-z, index)))
            for bound, effect in printed:
                if effect is not None:
                    found = hypotheses.direction * test.outcome.audit_z(
                        effect, hypotheses.null[0], look
                    )
                    checker.record(f"{name}_effect", index, bound, found, 1e-4 * max(1, abs(bound)))


def _check_monitor(
    test: GroupSequentialTest, checker: BoundChecker, course: Course, planned_alpha: Floats
) -> None:
    """A blinded summary shows the bounds, and a trial that stays between them is then monitored."""
    size = "events" if test.outcome.event_driven else "n"
    blinded = monitor(test, course.summary(size)).path
    floor = -_FAR
    if test.hypotheses.two_sided:
        floor = -0.5 if test.bounds.signed else 0.0
    low = np.maximum(_column(blinded, "futility", -math.inf), floor)
    high = np.minimum(_column(blinded, "upper", math.inf), np.maximum(low, 0) + 2)
    z = np.clip((np.maximum(low, high - 2) + high) / 2, -_FAR, _FAR).tolist()
    path = monitor(test, course.summary(size) | {"z": z}).path

    def last_bound_after(look: int) -> float:
        so_far = course.summary(size, look + 1) | {"z": z[: look + 1]}
        found = monitor(test, so_far).interim["final_bound"]
        return math.inf if found is None else float(found)

    share = test.outcome.treatment_share
    rows = [{size: n, "n_by_arm": [n * share, n * (1 - share)]} for n in course.sizes.tolist()]
    efficacy, futility = _column(path, "upper", math.inf), _column(path, "futility", -math.inf)
    bounds = _Bounds(test, checker, course, efficacy, futility, rows, np.array(z))
    bounds.check_efficacy(planned_alpha)
    bounds.check_futility(last_bound_after)


@dataclass(frozen=True, eq=False)
class _Bounds:
    """The bounds that were printed for a course, up to the look that ended it."""

    test: GroupSequentialTest
    checker: BoundChecker
    course: Course
    efficacy: Floats
    futility: Floats
    # Each look's sizes, with the keys of the JSON.
    rows: Sequence[Row]
    # The z of each look, in a trial that was monitored.
    observed: Floats | None = None

    def _errors(self, futility: Floats, truth: Truth) -> Errors:
        fractions, sides = self.course.fractions[: len(futility)], len(self.test.hypotheses.sides)
        signed = self.test.specification.signed_futility
        return errors_by_look(fractions, self.efficacy, futility, sides, truth, signed)

    @cached_property
    def under_the_null(self) -> Errors:
        ignored = np.full(len(self.futility), -math.inf)
        return self._errors(self.futility if self.test.specification.binding else ignored, 0.0)

    @property
    def alpha(self) -> Floats:
        """What they spend on one side."""
        return self.under_the_null.upward

    def _truth(self, fractions: Floats) -> Truth:
        """Under the alternative. A law is taken as stated, since real trials check it."""
        plan = self.test.plan
        if plan.law is None:
            return self.drift
        return plan.law if self.course.name == declared.PLANNED else self.test.truth_at(fractions)

    @cached_property
    def drift(self) -> float:
        return normal_model.drift(self.test, Scenario(self.test.hypotheses.sides[0].planned))

    @cached_property
    def open_looks(self) -> int:
        """The number of looks before one whose bounds meet, and so cannot spend what they may."""
        meets = np.flatnonzero((self.futility >= self.efficacy) & np.isfinite(self.futility))
        return int(meets[0]) if len(meets) else len(self.efficacy)

    def check_efficacy(self, planned_alpha: Floats | None) -> None:
        """`planned_alpha` is what the planned bounds spend, if these are not the planned ones."""
        tested, errors = self.test.specification.efficacy, self.test.design.errors
        family, sides = tested.bound.family, len(self.test.hypotheses.sides)
        total = errors.alpha / sides if errors else math.nan
        allowed = declared.declared_spending(tested, self.course, total)
        last, ends = len(self.efficacy) - 1, len(self.efficacy) == len(self.course.sizes)
        is_classic = family in (*_SHAPES, "wang_tsiatis")
        if is_classic and planned_alpha is not None:
            spent = declared.linear_between(self.course, planned_alpha)
            allowed = declared.allowed_by_look(tested, self.course, spent)
        if allowed is not None:
            for look in range(last + 1):
                # Behind a binding futility bound, too few trials may be left to spend it all.
                relation: Relation = "at_most" if self._is_exhausted(look) else "equal"
                self._spent(
                    "alpha_spent",
                    look,
                    sides * allowed[look],
                    sides * self.alpha[look],
                    _ALPHA_LIMIT,
                    relation,
                )
        elif is_classic:
            delta = _SHAPES.get(family, vars(tested.bound).get("delta", math.nan))
            self._z("efficacy", tested, self.efficacy[-1] * self.course.fractions ** (delta - 0.5))
            self._spent("alpha_spent", last, sides * total, sides * self.alpha[-1], _ALPHA_LIMIT)
        elif family in ("haybittle_peto", "nominal_p"):
            given = vars(tested.bound)
            values = [given["z"]] if "z" in given else -special.ndtri(np.divide(given["p"], sides))
            z = declared.given_at(tested, self.course, values)
            self._z("efficacy", tested, z, looks=len(z) - 1)
            if ends and not self._is_exhausted(last):
                # Extra looks at the strict bound may already have spent more.
                wanted = max(total, self.alpha[last - 1] if last else 0)
                self._spent(
                    "alpha_spent", last, sides * wanted, sides * self.alpha[-1], _ALPHA_LIMIT
                )
        elif family == "posterior":
            self._z(
                "efficacy", tested, self._of_thresholds(tested, last + 1), None, _Z_OF_PRIOR_LIMIT
            )
            if tested.bound.keeps_error and planned_alpha is None:
                self._spent("alpha_spent", last, total, self.alpha[-1], _ALPHA_LIMIT)
        else:
            self._z("efficacy", tested, self._given(tested))

    def _of_thresholds(self, tested: Tested, looks: int) -> Floats:
        printed = self.efficacy if tested.bound.for_efficacy else self.futility
        found = np.zeros(looks)
        for look in np.flatnonzero(declared.tests_at(tested, self.course)[:looks]).tolist():
            end = self._planned_end(look) if tested.bound.family == "predictive" else None
            z, row = 0.0 if self.observed is None else self.observed[look], self.rows[look]
            found[look] = bayesian.z_of_threshold(self.test, tested, self.course, look, row, z, end)
        return np.where(np.isnan(found), printed[:looks], found)

    def _planned_end(self, look: int) -> tuple[float, float]:
        """The last look's fraction and efficacy bound, as they stand after this one."""
        if self.course.name == declared.PLANNED:
            return 1.0, float(self.efficacy[-1])
        _, row = bayesian.last_as_planned(self.test, self.course, look)
        last, efficacy = row["upper"], self.test.specification.efficacy
        if efficacy.bound.family == "posterior":
            # It has this look's standard error, scaled to the end.
            assert self.observed is not None
            z = self.observed[look]
            last = bayesian.last_of_threshold(self.test, self.course, look, self.rows[look], z)
        return 1 + self.course.lead(look), math.inf if last is None else last

    def _is_exhausted(self, look: int) -> bool:
        """Whether binding futility bounds leave fewer trials than the look may reject."""
        if not self.test.specification.binding:
            return False
        return look >= self.open_looks or bool(self.efficacy[: look + 1].min() <= 0)

    def check_futility(self, last_bound_after: Callable[[int], float]) -> None:
        """`last_bound_after` gives the last efficacy bound as it stands after a look."""
        tested, errors = self.test.specification.futility, self.test.design.errors
        if tested is None:
            return
        interim = min(self.open_looks, len(self.course.sizes) - 1)
        beta = errors.type_2 if errors and errors.type_2 else float(self.test.beta or math.nan)
        allowed = declared.declared_spending(tested, self.course, beta)
        if allowed is not None:
            spent = self._beta_spent(allowed)
            truth = self._truth(self.course.fractions)
            is_rough = isinstance(truth, ZLaw) and not truth.has_normal_scores
            for look in range(interim):
                limit = _BETA_LIMIT * allowed[look] + _NARROWEST_WEDGE
                if is_rough and look:
                    limit = _ROUGH_BETA_LIMIT * allowed[look] + self.test.outcome.law_accuracy
                self.checker.record("beta_spent", look, allowed[look], spent[look], limit)
        elif tested.bound.family == "conditional_power":
            z = [
                self._of_conditional_power(tested, look, last_bound_after(look))
                for look in range(interim)
            ]
            self._z("futility", tested, np.array(z), interim, _Z_OF_DRIFT_LIMIT)
        elif tested.bound.family in bayesian.FAMILIES:
            # Behind a binding bound, the last efficacy bound moves again with each later look.
            moves = self.test.specification.binding and tested.bound.needs_last
            if self.course.name == declared.PLANNED or not moves:
                wanted = self._of_thresholds(tested, interim)
                self._z("futility", tested, wanted, interim, _Z_OF_PRIOR_LIMIT)
        else:
            self._z("futility", tested, self._given(tested), interim)

    def _beta_spent(self, allowed: Floats) -> Floats:
        """A signed bound's beta includes rejections on the far side, and beyond them it is idle."""
        errors = self._errors(self.futility, self._truth(self.course.fractions))
        if not self.test.specification.signed_futility:
            return errors.futility
        found, wanted = (
            np.diff(x, prepend=0) for x in (errors.futility + errors.downward, allowed)
        )
        is_idle = self.futility <= -self.efficacy
        return np.cumsum(np.where(is_idle, wanted[: len(found)], found))

    def check_stated_errors(self) -> None:
        """The table's column of alpha spent must be what the bounds spend."""
        errors = self._at_null_events().under_the_null
        spent = errors.upward + errors.downward
        for look, row in enumerate(self.rows):
            self._spent(
                "printed_alpha_spent",
                look,
                row["alpha_spent"].value,
                spent[look],
                _ALPHA_LIMIT,
            )

    def _at_null_events(self) -> "_Bounds":
        """By given dates the null has its own events, and a bound that is not on z follows them."""
        test, efficacy, futility = self.test, self.efficacy, self.futility
        is_solved = test.specification.efficacy.bound.keeps_error
        if is_solved or not (test.outcome.has_dates and test.outcome.event_driven):
            return self
        events, _ = test.truth(Scenario(test.hypotheses.null))
        rows = [row | {"events": count} for row, count in zip(self.rows, events, strict=True)]
        moved = replace(self, rows=rows)
        moved = replace(moved, efficacy=moved._declared_z(test.specification.efficacy, efficacy))
        if test.specification.futility:
            futility = moved._declared_z(test.specification.futility, futility)
        return replace(moved, futility=np.minimum(futility, moved.efficacy))

    def _declared_z(self, tested: Tested, printed: Floats) -> Floats:
        """At the sizes of the rows, for the looks that print the bound."""
        if not tested.bound.reads_error:
            return printed
        is_bayesian = tested.bound.family in bayesian.FAMILIES
        z = self._of_thresholds(tested, len(printed)) if is_bayesian else self._given(tested)
        return np.where(np.isfinite(printed), z, printed)

    def _of_conditional_power(self, tested: Tested, look: int, last: float) -> float:
        """The z from which the last score, normal with variance `rest`, just has that chance."""
        given, t = vars(tested.bound), float(self.course.fractions[look])
        end = 1.0
        if self.course.name != declared.PLANNED:
            end = max(1 + self.course.lead(look), 1.001 * t)
        rest = end - t
        needed_mean = last * math.sqrt(end) + math.sqrt(rest) * float(special.ndtri(given["below"]))
        if given["under"] == "observed":
            return needed_mean * math.sqrt(t) / end
        fractions = np.append(self.course.fractions[:-1], end)
        if self.course.name != declared.PLANNED:
            fractions = np.append(fractions[: look + 1], end)
        scores = expected_z(self._truth(fractions), fractions) * np.sqrt(fractions)
        return float(needed_mean - (scores[-1] - scores[look])) / math.sqrt(t)

    def _given(self, tested: Tested) -> Floats:
        hypotheses, given = self.test.hypotheses, vars(tested.bound)
        if tested.bound.family == "z_bounds":
            return declared.given_at(tested, self.course, given["z"])
        if tested.bound.family != "effect_bounds":
            raise TypeError(f"the audit has no second method for {tested.bound.family}()")
        effects = declared.given_at(tested, self.course, given["effect"]).tolist()
        z = [
            self.test.outcome.audit_z(effect, hypotheses.null[0], row)
            for effect, row in zip(effects, self.rows, strict=True)
        ]
        return np.multiply(hypotheses.direction, z)

    def _spent(
        self,
        quantity: str,
        look: int,
        stated: float,
        found: float,
        limit: float,
        relation: Relation = "equal",
    ) -> None:
        self.checker.record(quantity, look, stated, found, limit * stated + _NEGLIGIBLE, relation)

    def _z(
        self,
        name: str,
        tested: Tested,
        wanted: Floats,
        looks: int | None = None,
        limit: float = _Z_LIMIT,
    ) -> None:
        """Of the first `looks`, or of all. A look that does not test the bound must have none."""
        printed, absent = (self.efficacy, _FAR) if name == "efficacy" else (self.futility, -_FAR)
        is_signed = name == "futility" and self.test.specification.signed_futility
        lowest = 0.0 if self.test.hypotheses.two_sided and not is_signed else -_FAR
        applies = declared.tests_at(tested, self.course)
        for look, z in enumerate(printed[:looks].tolist()):
            stated, found = np.clip([wanted[look] if applies[look] else absent, z], lowest, _FAR)
            self.checker.record(f"{name}_z", look, stated, found, limit * max(1, abs(stated)))

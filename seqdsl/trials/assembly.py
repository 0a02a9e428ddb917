"""From a trial's clauses to the trial: check that they fit together, and plan its calendar."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import listing, suggest
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.scenarios import Scenarios
from seqdsl.numerics.arrays import TIE, Floats
from seqdsl.procedures.design import Heading
from seqdsl.trials.clauses import Analyses, Correlation
from seqdsl.trials.hypothesis import Hypothesis, Stated, faults_of
from seqdsl.trials.joint import Joint
from seqdsl.trials.multiplicity import Multiplicity
from seqdsl.trials.recycling import Recycling
from seqdsl.trials.schedule import counts_of, planned_analyses
from seqdsl.trials.trial import Trial
from seqdsl.trials.truths import Truths, shared_outcomes


@dataclass(frozen=True)
class Written:
    """A trial's clauses."""

    heading: Heading
    hypotheses: Sequence[Stated]
    errors: ErrorRates
    enrollment: Enrollment | None
    analyses: Analyses
    multiplicity: Multiplicity
    correlations: Sequence[Correlation]
    scenarios: Scenarios | None


def assemble(written: Written) -> Trial:
    stated, alpha, enrollment = written.hypotheses, written.errors.alpha, written.enrollment
    if written.errors.type_2:
        hint = "give `power` to the tested() of each hypothesis whose counts are to be solved"
        given = "power" if written.errors.power else "beta"
        raise DesignError("a trial has no single power", hint, "errors", given)
    for each in stated:
        with faults_of(each.name):
            _check_hypothesis(each, stated[0], written.analyses.names)
    recycling = _recycling(written)
    levels = [recycling.reachable_levels(index) for index in range(len(stated))]
    counts = {each.name: _given_counts(each, own) for each, own in zip(stated, levels, strict=True)}
    truths = Truths(stated, shared_outcomes(stated, counts))
    for index, each in enumerate(stated):
        for other in truths.sharing(index):
            shared = {name: x for name, x in counts[other.name].items() if name in each.analyses}
            counts[each.name] = shared | counts[each.name]
    courses = {
        each.name: each.outcome.accumulation(replace(each.side, alternative=point))
        for each, point in zip(stated, truths.alternatives, strict=True)
    }
    entry = enrollment.given_entry if enrollment else None
    analyses = planned_analyses(written.analyses, counts, courses, entry)
    hypotheses = []
    for index, each in enumerate(stated):
        stage = recycling.stage_of(each.name)
        with faults_of(each.name):
            hypothesis = Hypothesis(
                **vars(each),
                counts=counts_of(each, counts[each.name], courses[each.name], analyses),
                first_level=float(recycling.levels[0, index]),
                levels=levels[index],
                alpha=alpha,
                look_back=stage is None or stage.look_back,
            )
            hypothesis.require_falling_bounds()
            # Whatever would refuse its design at the ends of its levels does so now.
            for level in (*levels[index][:1].tolist(), *levels[index][-1:].tolist()):
                hypothesis.at_level(level).timed_looks()
        hypotheses.append(hypothesis)
    correlations = _correlations(written.correlations, recycling.names, truths.outcomes)
    joint = Joint(hypotheses, written.analyses.names, recycling, correlations, truths.outcomes)
    scenarios = [truths.alternatives, truths.nulls]
    if written.scenarios:
        scenarios = truths.of(written.scenarios.columns)
    return Trial(
        written.heading,
        alpha,
        hypotheses,
        analyses,
        recycling,
        joint,
        truths,
        scenarios,
        enrollment,
        courses,
    )


def _check_hypothesis(each: Stated, first: Stated, analyses: Sequence[str]) -> None:
    each.design.hypotheses.require_alternative()
    both, own, others = f"`{first.name}` and `{each.name}`", each.outcome, first.outcome
    if own.arm_names != others.arm_names:
        arms = [" against ".join(x.arm_names) or "one arm" for x in (others, own)]
        message = f"the arms of {both} disagree: {arms[0]}, and {arms[1]}"
        raise DesignError(message, "give every outcome the same `arms`", "outcome", "arms")
    if abs(own.treatment_share - others.treatment_share) > TIE:
        ratios = [f"{x.treatment_share / (1 - x.treatment_share):.4g}:1" for x in (others, own)]
        message = f"the allocations of {both} disagree: {ratios[0]} and {ratios[1]}"
        raise DesignError(message, "give every outcome the same `ratio`", "outcome", "ratio")
    if each.design.hypotheses.two_sided != first.design.hypotheses.two_sided:
        message = f"of {both}, one is two-sided and the other is not"
        raise DesignError(
            message, "alpha passes only between tests with the same `sides`", "hypotheses"
        )
    for name in each.analyses:
        if name not in analyses:
            near = suggest(name, analyses)
            hint = (
                f"did you mean `{near.meant}`?"
                if near
                else f"its analyses are {listing(analyses, 'and')}"
            )
            message = f"`{name}` is no analysis of this trial"
            raise DesignError(message, hint, argument="at", suggestion=near)
    in_order = tuple(name for name in analyses if name in each.analyses)
    if each.analyses != in_order:
        hint = f"the trial holds them in the order {listing(in_order, 'and')}"
        raise DesignError(f"the analyses of `{each.name}` are out of order", hint, argument="at")


def _recycling(written: Written) -> Recycling:
    names = tuple(each.name for each in written.hypotheses)
    stages, seen = written.multiplicity.stages(written.errors.alpha), set[str]()
    for stage in stages:
        argument = "then" if seen else ""
        for name in stage.names:
            if name not in names:
                near = suggest(name, names)
                hint = f"did you mean `{near.meant}`?" if near else "add it to endpoints()"
                message = f"`{name}` is no hypothesis of this trial"
                raise DesignError(message, hint, "multiplicity", argument, near)
            if name in seen:
                message = f"`{name}` is in `then`, which waits for its rejection"
                raise DesignError(message, "name it in one place", "multiplicity", argument)
        seen |= set(stage.names)
    return Recycling(names, stages)


def _given_counts(hypothesis: Stated, levels: Floats) -> dict[str, int]:
    """By analysis, those that the design gives, or that are solved at its lowest level above 0."""
    tested, names = hypothesis.tested, hypothesis.analyses
    with faults_of(hypothesis.name):
        if tested.power and not len(levels):
            message = f"alpha can never reach `{hypothesis.name}`, so no count gives it this power"
            raise DesignError(message, "pass alpha to it", argument="power")
        if tested.power:
            return dict(zip(names, hypothesis.solved_counts(float(levels[0])), strict=True))
        if any(abs(each - round(each)) > TIE for each in tested.at.values):
            hint = "for information fractions, add `power`"
            raise DesignError("`at` takes whole numbers", hint, argument="at")
    if tested.final:
        return {names[-1]: tested.final}
    return dict(zip(names, map(round, tested.at.values), strict=False))


def _correlations(
    given: Sequence[Correlation], names: Sequence[str], outcomes: Sequence[int]
) -> Floats:
    """[hypothesis, hypothesis]. What is given for one holds for all that share its outcome."""
    found, stated = np.eye(len(names)), dict[frozenset[int], float]()
    for each in given:
        for argument, name in (("a", each.a), ("b", each.b)):
            if name not in names:
                message = f"`{name}` is no hypothesis of this trial"
                raise DesignError(message, "add it to endpoints()", each.slot, argument)
        first, second = (outcomes[names.index(name)] for name in (each.a, each.b))
        if first == second and each.rho != 1:
            message = f"`{each.a}` and `{each.b}` test one outcome, so they share one estimate"
            hint = "remove it; or if their outcomes differ, give those different names"
            raise DesignError(message, hint, each.slot)
        if stated.setdefault(frozenset((first, second)), each.rho) != each.rho:
            message = "these two outcomes already have another correlation"
            raise DesignError(message, "hypotheses on one outcome share it", each.slot, "rho")
        found[first, second] = found[second, first] = each.rho
    if np.linalg.eigvalsh(found).min() < -1e-9:
        message = "no statistics can have all these correlations together"
        hint = "those that are not given are 0; give them too, or weaken the others"
        raise DesignError(message, hint, given[-1].slot)
    return np.asarray(found[np.ix_(outcomes, outcomes)])

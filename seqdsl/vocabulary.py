"""Every word of the language. This is the only list of outcomes and stopping rules.

They are named by their place, so that a file loads only the outcomes and rules that it uses.
"""

from seqdsl.language.declaration import Declaration, Vocabulary
from seqdsl.model.columns import Columns
from seqdsl.model.enrollment import Enrollment
from seqdsl.model.error_rates import ErrorRates
from seqdsl.model.hypotheses import HypothesesClause
from seqdsl.model.planning_values import ByTime, Piecewise
from seqdsl.model.scenarios import Scenarios
from seqdsl.model.simulation import Simulation
from seqdsl.model.statements import Compare, Vary
from seqdsl.model.strata import Stratified
from seqdsl.model.wording import DesignTitle, Estimand, Label, Oversight, Protocol, Rationale
from seqdsl.sequential import bayesian, bounds, count_bounds, priors, spending
from seqdsl.sequential.bound import Bound
from seqdsl.trials import clauses as trial
from seqdsl.trials.multiplicity import CoPrimary, Graph, Hierarchy, Holm

OUTCOME = "outcome"
RULE = "stopping rule"
PART = "part of a clause"
MULTIPLICITY = "multiplicity"


def _endpoint(place: str) -> str:
    return f"seqdsl.endpoints.{place}"


def _procedure(place: str) -> str:
    return f"seqdsl.procedures.{place}"


_BOUNDS: tuple[type[Bound], ...] = (
    spending.SpendObf,
    spending.SpendPocock,
    spending.SpendPower,
    spending.SpendHsd,
    spending.SpendAt,
    bounds.ObrienFleming,
    bounds.Pocock,
    bounds.WangTsiatis,
    bounds.HaybittlePeto,
    bounds.NominalP,
    bounds.ZBounds,
    bounds.EffectBounds,
    bounds.ConditionalPower,
    count_bounds.CountBounds,
    bayesian.Predictive,
)
_DECLARATIONS = (
    Declaration("design", "design", DesignTitle, positional=1),
    Declaration("one_proportion", OUTCOME, _endpoint("counts:OneProportion")),
    Declaration("one_rate", OUTCOME, _endpoint("counts:OneRate")),
    Declaration("vaccine_cases", OUTCOME, _endpoint("vaccine.outcome:VaccineCases")),
    Declaration("one_mean", OUTCOME, _endpoint("means.one_mean:OneMean")),
    Declaration("two_means", OUTCOME, _endpoint("means.two_means:TwoMeans")),
    Declaration("two_proportions", OUTCOME, _endpoint("two_proportions.outcome:TwoProportions")),
    Declaration("two_rates", OUTCOME, _endpoint("two_rates.outcome:TwoRates")),
    Declaration("survival", OUTCOME, _endpoint("survival.outcome:Survival")),
    Declaration("preferences", OUTCOME, _endpoint("preferences.outcome:Preferences")),
    Declaration("paired_ranks", OUTCOME, _endpoint("ranks:PairedRanks")),
    Declaration("two_sample_ranks", OUTCOME, _endpoint("ranks:TwoSampleRanks")),
    Declaration("many_means", OUTCOME, _endpoint("many_means:ManyMeans")),
    Declaration("enrollment", "enrollment", Enrollment),
    Declaration("hypotheses", "hypotheses", HypothesesClause),
    Declaration("errors", "errors", ErrorRates),
    Declaration("group_sequential", RULE, _procedure("group_sequential.clause:GroupSequential")),
    Declaration("sprt", RULE, _procedure("sprt.clause:Sprt")),
    Declaration("fixed", RULE, _procedure("fixed.clause:Fixed")),
    Declaration("until_powered", RULE, _procedure("fixed.until_powered:UntilPowered")),
    Declaration("multistage", RULE, _procedure("multistage.clause:Multistage")),
    Declaration("inverse_normal", RULE, _procedure("multistage.inverse_normal:InverseNormal")),
    Declaration("simon", RULE, _procedure("simon.procedure:Simon"), positional=1),
    Declaration(
        "repeated_signed_rank", RULE, _procedure("signed_rank.procedure:RepeatedSignedRank")
    ),
    Declaration("conditional_test", RULE, _procedure("conditional.clause:Conditional")),
    Declaration("repeated_t", RULE, _procedure("conditional.repeated_t:RepeatedT")),
    Declaration("select_best", RULE, _procedure("selection.clause:SelectBest")),
    Declaration(
        "treatments", "treatments", _procedure("treatments.clause:Treatments"), positional=1
    ),
    *(Declaration(bound.family, PART, bound, positional=1, role="value") for bound in _BOUNDS),
    Declaration("posterior", PART, bayesian.Posterior, positional=1, role="value"),
    *(
        Declaration(prior.family, PART, prior, positional=2, role="value")
        for prior in (priors.BetaPrior, priors.GammaPrior, priors.EffectPrior)
    ),
    Declaration("piecewise", PART, Piecewise, positional=2, role="value"),
    Declaration("by_time", PART, ByTime, positional=2, role="value"),
    Declaration(
        "fleming_harrington",
        PART,
        _endpoint("survival.weights:FlemingHarrington"),
        positional=2,
        role="value",
    ),
    Declaration(
        "linear_boundary", PART, _procedure("selection.boundaries:LinearBoundary"), role="value"
    ),
    Declaration(
        "mixture_boundary", PART, _procedure("selection.boundaries:MixtureBoundary"), role="value"
    ),
    Declaration("normal_prior", PART, _procedure("conditional.priors:NormalPrior"), role="value"),
    Declaration("cauchy_prior", PART, _procedure("conditional.priors:CauchyPrior"), role="value"),
    Declaration("stratified", "stratified", Stratified, rest_field="factors"),
    Declaration(
        "reestimate", "reestimate", _procedure("reestimation.clause:Reestimate"), positional=1
    ),
    Declaration("tested", RULE, trial.Tested),
    Declaration("population", "population", trial.Population, positional=2),
    Declaration("endpoints", "endpoints", trial.Endpoints, rest_field="hypotheses"),
    Declaration("analyses", "analyses", trial.Analyses, open_field="triggers"),
    Declaration("when", PART, trial.When, rest_field="hypotheses", role="value"),
    Declaration("graph", MULTIPLICITY, Graph),
    *(
        Declaration(clause.kind, MULTIPLICITY, clause, rest_field="hypotheses")
        for clause in (Hierarchy, Holm, CoPrimary)
    ),
    Declaration("correlation", "correlation", trial.Correlation, positional=3),
    Declaration(
        "assurance", "assurance", _procedure("assurance.clause:AssuranceClause"), positional=1
    ),
    Declaration("scenarios", "scenarios", Scenarios, open_field="columns"),
    Declaration("simulation", "simulation", Simulation),
    Declaration("columns", "columns", Columns, positional=1),
    Declaration("label", "label", Label, positional=1),
    Declaration("rationale", "rationale", Rationale, positional=1),
    Declaration("estimand", "estimand", Estimand),
    Declaration("protocol", "protocol", Protocol, positional=1, role="statement"),
    Declaration("oversight", "oversight", Oversight, positional=3, role="statement"),
    Declaration("compare", "compare", Compare, rest_field="designs", role="statement"),
    Declaration("vary", "vary", Vary, positional=1, open_field="variables", role="statement"),
)

VOCABULARY: Vocabulary = {declaration.name: declaration for declaration in _DECLARATIONS}

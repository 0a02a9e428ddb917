"""Every word of the language. This is the only list of outcomes and stopping rules."""

from seqdsl.endpoints.counts import OneProportion, OneRate
from seqdsl.endpoints.many_means import ManyMeans
from seqdsl.endpoints.means.one_mean import OneMean
from seqdsl.endpoints.means.two_means import TwoMeans
from seqdsl.endpoints.preferences.outcome import Preferences
from seqdsl.endpoints.ranks import PairedRanks, TwoSampleRanks
from seqdsl.endpoints.survival.outcome import Survival
from seqdsl.endpoints.survival.weights import FlemingHarrington
from seqdsl.endpoints.two_proportions.outcome import TwoProportions
from seqdsl.endpoints.two_rates.outcome import TwoRates
from seqdsl.endpoints.vaccine.outcome import VaccineCases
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
from seqdsl.procedures.assurance.clause import AssuranceClause
from seqdsl.procedures.conditional.clause import Conditional
from seqdsl.procedures.conditional.priors import CauchyPrior, NormalPrior
from seqdsl.procedures.conditional.repeated_t import RepeatedT
from seqdsl.procedures.fixed.clause import Fixed
from seqdsl.procedures.fixed.until_powered import UntilPowered
from seqdsl.procedures.group_sequential.clause import GroupSequential
from seqdsl.procedures.multistage.clause import Multistage
from seqdsl.procedures.multistage.inverse_normal import InverseNormal
from seqdsl.procedures.reestimation.clause import Reestimate
from seqdsl.procedures.selection.boundaries import LinearBoundary, MixtureBoundary
from seqdsl.procedures.selection.clause import SelectBest
from seqdsl.procedures.signed_rank.procedure import RepeatedSignedRank
from seqdsl.procedures.simon.procedure import Simon
from seqdsl.procedures.sprt.clause import Sprt
from seqdsl.procedures.treatments.clause import Treatments
from seqdsl.sequential import bayesian, bounds, count_bounds, priors, spending
from seqdsl.sequential.bound import Bound
from seqdsl.trials import clauses as trial
from seqdsl.trials.multiplicity import CoPrimary, Graph, Hierarchy, Holm

OUTCOME = "outcome"
RULE = "stopping rule"
PART = "part of a clause"
MULTIPLICITY = "multiplicity"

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
    Declaration("one_proportion", OUTCOME, OneProportion),
    Declaration("one_rate", OUTCOME, OneRate),
    Declaration("vaccine_cases", OUTCOME, VaccineCases),
    Declaration("one_mean", OUTCOME, OneMean),
    Declaration("two_means", OUTCOME, TwoMeans),
    Declaration("two_proportions", OUTCOME, TwoProportions),
    Declaration("two_rates", OUTCOME, TwoRates),
    Declaration("survival", OUTCOME, Survival),
    Declaration("preferences", OUTCOME, Preferences),
    Declaration("paired_ranks", OUTCOME, PairedRanks),
    Declaration("two_sample_ranks", OUTCOME, TwoSampleRanks),
    Declaration("many_means", OUTCOME, ManyMeans),
    Declaration("enrollment", "enrollment", Enrollment),
    Declaration("hypotheses", "hypotheses", HypothesesClause),
    Declaration("errors", "errors", ErrorRates),
    Declaration("group_sequential", RULE, GroupSequential),
    Declaration("sprt", RULE, Sprt),
    Declaration("fixed", RULE, Fixed),
    Declaration("until_powered", RULE, UntilPowered),
    Declaration("multistage", RULE, Multistage),
    Declaration("inverse_normal", RULE, InverseNormal),
    Declaration("simon", RULE, Simon, positional=1),
    Declaration("repeated_signed_rank", RULE, RepeatedSignedRank),
    Declaration("conditional_test", RULE, Conditional),
    Declaration("repeated_t", RULE, RepeatedT),
    Declaration("select_best", RULE, SelectBest),
    Declaration("treatments", "treatments", Treatments, positional=1),
    *(Declaration(bound.family, PART, bound, positional=1, role="value") for bound in _BOUNDS),
    Declaration("posterior", PART, bayesian.Posterior, positional=1, role="value"),
    *(
        Declaration(prior.family, PART, prior, positional=2, role="value")
        for prior in (priors.BetaPrior, priors.GammaPrior, priors.EffectPrior)
    ),
    Declaration("piecewise", PART, Piecewise, positional=2, role="value"),
    Declaration("by_time", PART, ByTime, positional=2, role="value"),
    Declaration("fleming_harrington", PART, FlemingHarrington, positional=2, role="value"),
    Declaration("linear_boundary", PART, LinearBoundary, role="value"),
    Declaration("mixture_boundary", PART, MixtureBoundary, role="value"),
    Declaration("normal_prior", PART, NormalPrior, role="value"),
    Declaration("cauchy_prior", PART, CauchyPrior, role="value"),
    Declaration("stratified", "stratified", Stratified, rest_field="factors"),
    Declaration("reestimate", "reestimate", Reestimate, positional=1),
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
    Declaration("assurance", "assurance", AssuranceClause, positional=1),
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

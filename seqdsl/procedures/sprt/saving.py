"""What the weakest grade of preference saves."""

from dataclasses import dataclass, replace

from seqdsl.endpoints.log_ratios import PreferenceRatio
from seqdsl.model.scenario import Scenario
from seqdsl.numerics.effort import TooMuchWork
from seqdsl.numerics.stopping import Stopping
from seqdsl.procedures.benchmark import Change
from seqdsl.procedures.sprt.procedure import RatioTest, check_length, log_ratio


@dataclass(frozen=True)
class Saving:
    """The test with and without its weakest grade, under the null and under the alternative."""

    with_grade: list[Stopping]
    without: list[Stopping]
    # Hall's approximate ratio of the ASN without the grade to that with it.
    hall_ratio: list[float]

    @property
    def percent(self) -> list[float]:
        return [100 * (1 - change.ratio) for change in self.changes]

    @property
    def changes(self) -> list[Change]:
        pairs = zip(self.with_grade, self.without, strict=True)
        return [Change(full.asn.value / reduced.asn.value) for full, reduced in pairs]


def saving(test: RatioTest) -> Saving | None:
    """Against the test with the same limits that scores the weakest grade as no preference.

    Wald's ASN is inversely proportional to the mean step, so the ratio of the mean steps
    approximates that of the ASNs (Hall 1966, section 3).
    """
    full = test.ratios[0]
    if len(test.outcome.grades) < 2:
        return None
    null, alternative = full.side.null, full.side.target
    reduced_side = replace(full.side, alternative=(*alternative[:-1], null[-1]))
    if null[-1] == alternative[-1] or null[:-1] == alternative[:-1]:
        return None
    reduced = log_ratio(test.design, reduced_side)
    assert isinstance(reduced, PreferenceRatio)
    points = [Scenario(null), Scenario(alternative)]
    try:
        check_length(reduced, test.limits[0], test.schedule, points)
    except TooMuchWork:
        return None
    without = reduced.walk(test.limits[0], test.schedule, points, "report")
    ratios = [full.moments(point)[0] / reduced.moments(point)[0] for point in points]
    return Saving(test.stoppings(points), without, ratios)

"""Each design's size and power, in the few words that fit at the end of its line."""

from collections.abc import Iterator, Mapping

from seqdsl.exhibits import numbers
from seqdsl.procedures.hypothesis_test import HypothesisTest
from seqdsl.procedures.procedure import Figure, Procedure
from seqdsl.review.headlines import cell
from seqdsl.review.trial_figures import trial_headline
from seqdsl.study import Study
from seqdsl.trials.trial import Trial

_CHANCES = {"power": "power", "assurance": "assurance", "correct": "chance of a good choice"}
_EXPECTED = {"asn_alternative": "under H₁", "asn_null": "under H₀"}


def summaries(study: Study) -> Iterator[tuple[str, str]]:
    """A name of the file, and its summary. A hypothesis has one for each trial that tests it."""
    for name, design in study.items():
        if isinstance(design, Trial):
            yield from _of_trial(design)
        else:
            yield name, _of_design(design)


def _of_design(design: Procedure) -> str:
    figures = design.headline()
    events, size = figures.get("max_events"), figures.get("max_n")
    # Where events drive the design, they are its units, and the size counts people.
    sizes = [_counted(size, design.people.many if events else design.units)] if size else []
    sizes += [_counted(events, design.units)] if events else []
    intake = design.intake if isinstance(design, HypothesisTest) else None
    if size and intake and intake.total != size:
        # The size counts results, and not everyone who is enrolled gives one.
        sizes = [_counted(intake.whole_total, design.people.many), _counted(size, "results")]
    if sizes:
        size_words = ("" if figures.get("looks") == 1 else "up to ") + " and ".join(sizes)
    else:
        size_words = _open_ended(figures, design.units)
    chances = [
        f"{words} {cell(key, figures[key])}"
        for key, words in _CHANCES.items()
        if figures.get(key) is not None
    ]
    return ", ".join([size_words, *chances])


def _open_ended(figures: Mapping[str, Figure], units: str) -> str:
    for key, words in _EXPECTED.items():
        if figures.get(key) is not None:
            return f"no maximum, {cell(key, figures[key])} {units} expected {words}"
    return "no maximum"


def _of_trial(trial: Trial) -> Iterator[tuple[str, str]]:
    """Powers are those under all the alternatives, with alpha passed on."""
    figures = trial_headline(trial)
    at_least_one, every = (cell("power", figures[key]) for key in ("reject_any", "reject_all"))
    parts = [_counted(trial.max_n, trial.people.many)] if trial.max_n else []
    if len(trial.hypotheses) == 1:
        parts.append(f"power {every}")
    else:
        parts.append(f"power {at_least_one} for at least one hypothesis and {every} for all")
    yield trial.name, ", ".join(parts)
    for hypothesis in trial.hypotheses:
        outcome = hypothesis.outcome
        units = "results" if outcome.counts_results else outcome.counted(trial.people).many
        size = _counted(hypothesis.counts[-1], units)
        size = size if len(hypothesis.counts) == 1 else f"up to {size}"
        power = cell("power", figures[f"reject.{hypothesis.name}"])
        yield hypothesis.name, f"in {trial.name}: {size}, power {power}"


def _counted(size: Figure, units: str) -> str:
    assert size is not None
    return f"{numbers.size(float(size))} {units}"

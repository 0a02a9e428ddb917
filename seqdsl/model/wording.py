"""Clauses that carry the author's own words, and move no number."""

import datetime
from dataclasses import dataclass
from typing import Annotated

from seqdsl.language.arguments import Text, TextList, one_of
from seqdsl.language.declaration import DesignError
from seqdsl.model.nouns import PARTICIPANTS, Noun


@dataclass(frozen=True)
class DesignTitle:
    """Opens a design, which is a sum of clauses: outcome + hypotheses + errors + stopping rule.

    A design with a stopping rule is reported. One without is a building block for others.
    Adding a clause to a named design replaces the clause of that kind.

    title: The design's heading in the document.

    Example:
        trial <- design("Single-arm response trial") +
          one_proportion() +
          hypotheses(null = p <= 0.1, alternative = p >= 0.3) +
          errors(alpha = 0.05, power = 0.9) +
          sprt()
    """

    title: Text | None = None


@dataclass(frozen=True)
class Label:
    """Gives a derived design a title of its own.

    title: The design's heading in the document.

    Example:
        capped <- trial + label("At most 60 patients") + sprt(max_n = 60)
    """

    title: Text


@dataclass(frozen=True)
class Rationale:
    """The author's own paragraphs, printed as written. An empty line starts a new paragraph.

    text: One text, or several.

    Example:
        rationale("Standard care gives a response in one patient in ten.")
    """

    text: TextList


@dataclass(frozen=True)
class Estimand:
    """The attributes of the estimand, as in ICH E9(R1). Those given are printed as a table.

    treatment: The treatment condition, and its comparator.
    population: The patients whom the question is about.
    variable: The endpoint obtained for each patient.
    intercurrent_events: Each event, and how it is handled.
    summary: The population-level summary.

    Example:
        estimand(population = "Adults with relapsed disease", summary = "Response rate")
    """

    treatment: TextList | None = None
    population: TextList | None = None
    variable: TextList | None = None
    intercurrent_events: TextList | None = None
    summary: TextList | None = None


@dataclass(frozen=True)
class Protocol:
    """The document's title block. It stands on a line of its own, once in a file.

    title: The title.
    id: The identifier, printed on every page.
    version: The version, as a text.
    date: The date, printed as written. A document never takes its date from the clock.
    sponsor: The sponsor.
    authors: One name, or several.
    paper: The size of the PDF's pages.
    participants: The documents' word for those in the trial, in the plural, such as "patients".

    Example:
        protocol(title = "Tablet against capsule", id = "PREF-01", date = "2026-12-21")
    """

    title: Text | None = None
    id: Text | None = None
    version: Text | None = None
    date: Text | None = None
    sponsor: Text | None = None
    authors: TextList = ()
    paper: Annotated[str, one_of("letter", "a4")] = "letter"
    participants: Text = "participants"

    @property
    def calendar_date(self) -> datetime.date | None:
        """The date, if it is written as year-month-day."""
        parts = (self.date or "").split("-")
        numeric = len(parts) == 3 and all(part.isdigit() for part in parts)
        return datetime.date(*map(int, parts)) if numeric else None

    def __post_init__(self) -> None:
        if len(self.participants) > 40:
            hint = 'give one word in the plural, such as "patients"'
            raise DesignError("`participants` is too long", hint, argument="participants")
        try:
            _ = self.calendar_date
        except (ValueError, OverflowError):
            hint = 'write year-month-day, as in "2026-12-21"'
            raise DesignError("there is no such date", hint, argument="date") from None


@dataclass(frozen=True)
class Oversight:
    """Who deals with interim results. It stands on a line of its own, once in a file.

    Each text goes into a sentence as written, so give it its article. Without this clause,
    documents speak of "the monitoring committee".

    committee: Who reviews the interim results, and recommends whether to go on.
    statistician: Who prepares them.
    access: Who may see them.

    Example:
        oversight(
          committee = "an independent data monitoring committee",
          statistician = "a statistician outside the sponsor",
          access = "the committee and that statistician"
        )
    """

    committee: Text = "the monitoring committee"
    statistician: Text | None = None
    access: Text | None = None


@dataclass(frozen=True)
class Voice:
    """What a file says once about the wording of all its designs."""

    people: Noun = PARTICIPANTS
    oversight: Oversight = Oversight()

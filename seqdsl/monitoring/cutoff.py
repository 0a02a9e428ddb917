"""The date of a data cutoff. Months are in English, whatever the machine's locale."""

import datetime
import re

_MONTHS = (
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
)
_YEAR, _NAME = r"(?P<year>[1-9]\d{3})", r"(?P<month>[a-z]{3,9})\.?"
_DAY, _GAP = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"[-/., ]*"
_FORMS = (
    rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
    rf"{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}",
)


def read_date(text: str) -> datetime.date:
    """Year-month-day, or a date that names its month. A ValueError says what else the text is."""
    written = text.strip().lower()
    matches = (re.fullmatch(form, written, re.ASCII) for form in _FORMS)
    found = next(filter(None, matches), None)
    if found is None:
        if re.fullmatch(r"\d\d?[-/. ]\d\d?[-/. ](\d\d|\d{4})", written):
            raise ValueError("is in a form that leaves the order of day and month in doubt")
        raise ValueError("is not a date in a known form")
    named = (n for n, name in enumerate(_MONTHS, 1) if name.lower().startswith(found["month"]))
    month = int(found["month"]) if found["month"].isdigit() else next(named, 0)
    try:
        return datetime.date(int(found["year"]), month, int(found["day"]))
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def spelled_date(date: datetime.date) -> str:
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year}"

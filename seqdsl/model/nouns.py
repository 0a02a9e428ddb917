"""The word for what a trial counts, in both numbers."""

import re
from typing import NamedTuple

# A plural's ending and the singular's, most specific first.
_ENDINGS = {
    "children": "child",
    "people": "person",
    "men": "man",
    "mice": "mouse",
    "teeth": "tooth",
    "feet": "foot",
    "(?<=l)ves": "f",
    "(?<=[^aeiou])ies": "y",
    "(?<=ss|ch|sh)es": "",
    "(?<=[^ao]us)es": "",
    "(?<=[^s])s": "",
}


class Noun(NamedTuple):
    one: str
    many: str


PARTICIPANTS = Noun("participant", "participants")


def noun(plural: str) -> Noun:
    """Where the singular cannot be told, as for a word of another language, it is the usual one."""
    for ending, singular in _ENDINGS.items():
        if re.search(f"{ending}$", plural) and not re.search(r" (with|of|in|on|at) ", plural):
            return Noun(re.sub(f"{ending}$", singular, plural), plural)
    return Noun(PARTICIPANTS.one, plural)

"""Writes the two made-up data sets of this example. It needs pandas."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

PARTICIPANTS = 484
DAYS_A_MONTH = 30.4375
DEATHS_AT_THE_CUTOFFS = (176, 261)
LABELS = {
    "USUBJID": "Unique Subject Identifier",
    "TRT01P": "Planned Treatment for Period 01",
    "REGION1": "Geographic Region 1",
    "ECOGBL": "Baseline ECOG Performance Status",
    "ITTFL": "Intent-To-Treat Population Flag",
    "PARAMCD": "Parameter Code",
    "AVAL": "Analysis Value (days)",
    "CNSR": "Censor",
}

random = np.random.default_rng(2)
people = pd.DataFrame(
    {
        "USUBJID": [f"EX-{number:04}" for number in range(1, PARTICIPANTS + 1)],
        "TRT01P": random.permutation(["Study drug", "Placebo"] * (PARTICIPANTS // 2)),
        "REGION1": random.choice(["Americas", "Asia", "Europe"], PARTICIPANTS),
        "ECOGBL": random.integers(0, 2, PARTICIPANTS),
        "ITTFL": random.permutation(["Y"] * (PARTICIPANTS - 4) + ["N"] * 4),
    }
)
entry = np.sort(random.uniform(0, 18, PARTICIPANTS))
hazard = np.log(2) / 12 * np.where(people.TRT01P == "Placebo", 1, 0.72)
hazard *= np.where(people.ECOGBL == 1, 1.3, 0.8)
death = random.exponential(1 / hazard)
progression = np.minimum(death, random.exponential(0.8 / hazard))
loss = random.exponential(400, PARTICIPANTS)


def endpoint(code, time, cutoff):
    """CNSR is 0 for an event, 1 for event-free at the cutoff, and 2 for lost to follow-up."""
    ends = np.array([time, cutoff - entry, loss])
    days = np.ceil(ends.min(axis=0) * DAYS_A_MONTH)
    return people.assign(PARAMCD=code, AVAL=days, CNSR=ends.argmin(axis=0))[entry < cutoff]


known_deaths = np.sort((entry + death)[(death < loss) & (people.ITTFL == "Y")])
for look, deaths in enumerate(DEATHS_AT_THE_CUTOFFS, 1):
    cutoff = known_deaths[deaths - 1] + 1e-6
    rows = pd.concat([endpoint("OS", death, cutoff), endpoint("PFS", progression, cutoff)])
    pyreadstat.write_xport(
        rows.sort_values(["USUBJID", "PARAMCD"]),
        str(Path(__file__).with_name(f"adtte{look}.xpt")),
        table_name="ADTTE",
        column_labels=LABELS,
        file_format_version=5,
    )

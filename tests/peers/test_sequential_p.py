"""Sequential p-values, against gsDesign's sequentialPValue (see sequential_p.R)."""

import csv
from pathlib import Path

import pytest

import seqdsl

with Path(__file__).with_name("sequential_p.tsv").open(encoding="utf-8") as file:
    CASES = list(csv.DictReader(file, delimiter="\t"))


def sequential_p(case):
    planned, events, z = (case[key].split(",") for key in ("planned", "events", "z"))
    names = [f"A{k}" for k in range(len(planned))]
    at = ", ".join(f"{name} = {count}" for name, count in zip(names, planned, strict=True))
    design = seqdsl.loads(f"""
        h <- survival() + hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
          tested(at = c({at}), efficacy = {case["efficacy"]})
        trial <- endpoints(h) + errors(alpha = 0.025) + hierarchy(h) +
          analyses({", ".join(f"{name} = when(h)" for name in names)})
    """)["trial"]
    rows = {"hypothesis": ["h"] * len(z), "analysis": names[: len(z)], "events": events, "z": z}
    return design.monitor(rows).hypotheses["h"]["sequential_p"]


def test_sequential_p_values_agree_with_gsdesign():
    assert len(CASES) == 80
    for case in CASES:
        # gsDesign seeks the level's normal quantile to about 0.0001.
        assert sequential_p(case) == pytest.approx(float(case["sequential_p"]), rel=2e-4), case

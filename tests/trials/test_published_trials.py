"""Three trials, written from their public protocols and held against the tables printed there."""

import pytest

from designs import compiled

# JAVELIN Renal 101: protocol B9991003, amendment 8, sections 9.1 and 9.6.
JAVELIN = """
pfs_positive <- survival(name = "PFS") + population("PD-L1 positive", 0.7) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.65) +
  tested(at = c(IA1 = 235, IA2 = 336), efficacy = spend_obf(), futility = spend_hsd(-15))
os_positive <- survival(name = "OS") + population("PD-L1 positive", 0.7) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
  tested(at = c(IA1 = 125, IA2 = 195, IA3 = 294, Final = 368), efficacy = spend_obf(),
    futility = spend_hsd(-3))
pfs <- survival(name = "PFS") + hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
  tested(at = c(IA1 = 343, IA2 = 490), efficacy = spend_obf())
os <- survival(name = "OS") + hypotheses(null = hr >= 1, alternative = hr <= 0.75) +
  tested(at = c(IA1 = 182, IA2 = 283, IA3 = 427, Final = 534), efficacy = spend_obf())
trial <- endpoints(pfs_positive, os_positive, pfs, os) + errors(alpha = 0.025) +
  enrollment(n = 830, duration = 21) +
  analyses(IA1 = when(pfs_positive), IA2 = when(pfs_positive, follow_up = 12),
    IA3 = when(after = 15), Final = when(os_positive)) +
  graph(alpha = c(pfs_positive = 0.004, os_positive = 0.021),
    pass = list(pfs_positive = c(pfs = 1), pfs = c(os = 1), os_positive = c(os = 1)))
"""

# IMbrave150: analysis plan YO40245, sections 2.2 and 2.3. Its key secondary endpoints, which stand
# between PFS and OS, are left out, and so is the timing of the deaths.
IMBRAVE = """
lost <- list(treatment = by_time(0.05, 12), control = by_time(0.1, 12))
pfs <- survival(control_median = 4, ratio = 2, dropout = lost) +
  hypotheses(null = hr == 1, alternative = hr == 0.55, sides = 2) + tested(at = c(IA1 = 308))
os <- survival(ratio = 2) +
  hypotheses(null = hr == 1, alternative = hr == 0.71, sides = 2) +
  tested(at = c(IA1 = 172, IA2 = 243, Final = 312), efficacy = spend_obf())
trial <- endpoints(pfs, os) + errors(alpha = 0.05) + enrollment(n = 480, duration = 10) +
  analyses(IA1 = when(pfs, follow_up = 6), IA2 = when(os), Final = when(os)) +
  graph(alpha = c(pfs = 0.002, os = 0.048), pass = list(pfs = c(os = 1), os = c(pfs = 1)))
"""

# KEYNOTE-181: supplemental analysis plan, amendment 7, sections 3.7 to 3.9. It has two secondary
# hypotheses too, without planning values.
KEYNOTE = """
os <- survival(control_median = 8, dropout = by_time(0.02, 12))
squamous <- os + population("Squamous", 400 / 600) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.65) +
  tested(at = c(IA = 251, Final = 310), efficacy = spend_obf(), spending_time = c(0.76, 1))
positive <- os + population("PD-L1 CPS 10 or more", 280 / 600) +
  hypotheses(null = hr >= 1, alternative = hr <= 0.6) +
  tested(at = c(IA = 172, Final = 213), efficacy = spend_obf(), spending_time = c(0.76, 1))
everyone <- os + hypotheses(null = hr >= 1, alternative = hr <= 0.7) +
  tested(at = c(IA = 385, Final = 473), efficacy = spend_obf(), spending_time = c(0.76, 1))
trial <- endpoints(squamous, positive, everyone) + errors(alpha = 0.025) +
  enrollment(n = 600, duration = 17) +
  analyses(IA = when(squamous, everyone, follow_up = 8),
    Final = when(squamous, everyone, follow_up = 16)) +
  graph(alpha = c(squamous = 0.008, positive = 0.009, everyone = 0.008),
    pass = list(squamous = c(everyone = 1), positive = c(everyone = 1)))
"""


def records(text):
    return compiled(text)["trial"].records()


def column(trial, name, level, key):
    return [look[key] for look in trial["hypotheses"][name]["levels"][level]["looks"]]


def powers(trial, name):
    return [level["power"].value for level in trial["hypotheses"][name]["levels"]]


def test_javelin_renal_101():
    trial = records(JAVELIN)
    printed = {
        "pfs_positive": [3.2493, 2.6682],
        "os_positive": [3.7913, 2.9686, 2.3524, 2.0975],
        "pfs": [3.2478, 2.6683],
        "os": [3.6656, 2.8726, 2.2727, 2.0286],
    }
    for name, z in printed.items():
        assert column(trial, name, -1, "efficacy_z") == pytest.approx(z, abs=2e-4)
    futility = column(trial, "os_positive", 0, "futility_z")[:-1]
    assert futility == pytest.approx([-0.3614, 0.3394, 1.3537], abs=0.002)
    assert column(trial, "pfs_positive", 0, "futility_z")[0] == pytest.approx(0.2380, abs=0.002)
    assert [x["alpha"] for x in trial["hypotheses"]["os"]["levels"]] == [0.004, 0.021, 0.025]
    assert powers(trial, "os") == pytest.approx([0.74, 0.90, 0.91], abs=0.005)


def test_imbrave150():
    trial = records(IMBRAVE)
    assert trial["analyses"][0]["time"] == pytest.approx(16, abs=0.5)
    assert column(trial, "os", 0, "efficacy_p") == pytest.approx([0.005, 0.02, 0.041], abs=5e-4)
    assert column(trial, "os", 1, "efficacy_p") == pytest.approx([0.005, 0.021, 0.043], abs=5e-4)
    printed = [0.633, 0.728, 0.783]
    assert column(trial, "os", 0, "efficacy_effect") == pytest.approx(printed, abs=0.001)
    assert column(trial, "pfs", 0, "efficacy_effect") == pytest.approx([0.688], abs=0.001)
    assert powers(trial, "pfs")[0] == pytest.approx(0.97, abs=0.005)


@pytest.mark.parametrize(
    ("name", "p", "hr", "power"),
    [
        ("squamous", [0.0023, 0.0075], [0.70, 0.76], 0.913),
        ("positive", [0.0027, 0.0084], [0.65, 0.72], 0.909),
        ("everyone", [0.0023, 0.0075], [0.75, 0.80], 0.926),
    ],
)
def test_keynote_181(name, p, hr, power):
    trial = records(KEYNOTE)
    assert [each["time"] for each in trial["analyses"]] == pytest.approx([25, 33], abs=0.5)
    assert column(trial, name, 0, "efficacy_p") == pytest.approx(p, abs=1e-4)
    assert column(trial, name, 0, "efficacy_effect") == pytest.approx(hr, abs=0.005)
    assert powers(trial, name)[0] == pytest.approx(power, abs=0.003)

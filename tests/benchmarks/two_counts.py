"""`show` on two proportions with a solved threshold, against `examples/first-design.seq`."""

import tempfile
from pathlib import Path

from whole_trials import ROOT, against

DESIGN = """trial <- two_proportions(control = 0.3) +
  hypotheses(null = difference <= 0, alternative = difference >= 0.1) + errors(alpha = 0.025) +
  group_sequential(at = c({}),
    efficacy = posterior(prior = beta_prior(0.5, 0.5)){})
"""
FUTILITY = {"": "", ", binding futility": ", futility = predictive(0.1), binding = TRUE"}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trial.seq")
        for size, rounds in ((500, 3), (1500, 1)):
            at = ", ".join(str(2 * round(size * look / 3)) for look in (1, 2, 3))
            for name, futility in FUTILITY.items():
                path.write_text(DESIGN.format(at, futility))
                first = ROOT / "examples/first-design.seq"
                against(f"{size} an arm{name}", ["show", path], ["show", first], rounds)

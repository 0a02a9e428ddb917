"""Commands on the README's first design, beside the imports that they cannot do without.

python tests/benchmarks/whole_process.py [show] [pdf]. The hazard ratio changes in every round.
"""

import sys
import tempfile
from pathlib import Path

from timing import SEQDSL, compare, process

FIRST = (Path(__file__).parents[2] / "examples/first-design.seq").read_text()
COMMANDS = {
    "show": (["show", "{}"], "import scipy.special", 21),
    "pdf": (
        ["render", "{}", "-o", "{}.pdf"],
        "import weasyprint, matplotlib.figure, scipy.optimize",
        9,
    ),
}


def measure(name, path):
    arguments, imports, rounds = COMMANDS[name]

    def ours(index):
        path.write_text(FIRST.replace("hr <= 0.7", f"hr <= {0.7 + index / 1000:.3f}"))
        return process(*SEQDSL, *(each.format(path) for each in arguments))[0]

    compare(
        f"{name}, beside {imports}",
        ours,
        lambda _: process(sys.executable, "-c", imports)[0],
        rounds,
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for asked in sys.argv[1:] or COMMANDS:
            measure(asked, Path(folder, "trial.seq"))

"""A process that draws figures for the worker. It ends when its input does, or at any fault."""

import gc
import os
import pickle

from seqdsl.preview import child


def main() -> None:
    gc.set_threshold(200_000, 20, 20)
    incoming, outgoing = child.take_pipes()
    try:
        from seqdsl.report.figures import as_svg

        gc.freeze()
        while True:
            figures = pickle.load(incoming)
            pickle.dump([as_svg(figure.chart, figure.anchor) for figure in figures], outgoing)
            outgoing.flush()
            gc.collect()
    finally:
        # The worker then draws these figures itself, and so meets and reports the same fault.
        os._exit(0)


if __name__ == "__main__":
    main()

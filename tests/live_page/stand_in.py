"""The real worker, with pages that do as their design says: take for ever, crash, or fail."""

import os
import sys
import time
import types

from seqdsl import progress
from seqdsl.preview import worker
from seqdsl.preview.messages import Made


class Pages:
    def __init__(self, drawers):
        self.close = lambda: None

    def make(self, job):
        text = job.save.content.decode()
        while text in ("slow", "deaf"):
            progress.report(f"{text} in {os.getpid()}")
            time.sleep(0.3)
            if text == "deaf":
                progress.report(f"{text} in {os.getpid()}")
                time.sleep(1000)
        if text == "crash":
            os._exit(1)
        if text == "bug":
            raise ZeroDivisionError("a slip")
        return Made(f"{text} after {job.earlier.decode()} in {os.getpid()}", "", {}, text.encode())


sys.modules["seqdsl.preview.pages"] = types.SimpleNamespace(Pages=Pages)
worker.main()

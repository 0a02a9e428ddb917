"""The process that computes designs for the server, which can kill it at any moment.

It reads one text a line, as JSON, and writes one reply a line: first `messages`, then each
`summary`, and `idle` whenever it can take another text.
"""

import json
import os
import queue
import threading
import traceback
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any, BinaryIO

from seqdsl.compiler import compile_source
from seqdsl.editor.messages import Message, failure, messages_of
from seqdsl.editor.streams import take_streams
from seqdsl.editor.summaries import summaries
from seqdsl.language.declaration import DesignError
from seqdsl.language.diagnostics import SeqError
from seqdsl.language.source import Source
from seqdsl.numerics.effort import TooMuchWork

_NICENESS = 5


def replies(text: str) -> Iterator[dict[str, Any]]:
    def reply(messages: list[Message]) -> dict[str, Any]:
        return {"messages": [asdict(each) for each in messages]}

    try:
        study = compile_source(Source("<editor>", text))
        yield reply(messages_of(study.warnings))
        for name, summary in summaries(study):
            yield {"name": name, "summary": summary}
    except SeqError as fault:
        yield reply(messages_of(fault.diagnostics))
    except (DesignError, TooMuchWork) as fault:
        yield reply([Message(0, 0, f"the size and power are not shown: {fault}", is_warning=True)])
    except Exception as fault:
        traceback.print_exc()
        yield reply([failure(repr(fault))])


def _listen(incoming: BinaryIO, texts: queue.SimpleQueue[str]) -> None:
    """The input closes when the server ends, however it ends. Work in progress ends with it."""
    try:
        for line in incoming:
            texts.put(json.loads(line))
    finally:
        os._exit(0)


def main() -> None:
    incoming, outgoing = take_streams()
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    texts = queue.SimpleQueue[str]()
    threading.Thread(target=_listen, args=(incoming, texts), daemon=True).start()

    def send(reply: dict[str, Any]) -> None:
        try:
            outgoing.write(json.dumps(reply).encode() + b"\n")
            outgoing.flush()
        except OSError:
            os._exit(0)

    while True:
        send({"idle": True})
        for reply in replies(texts.get()):
            send(reply)


if __name__ == "__main__":
    main()

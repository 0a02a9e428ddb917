"""One state of an open file, and what is known about it so far."""

import asyncio
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property

from seqdsl.editor.buffer import Buffer
from seqdsl.editor.messages import Message, failure, quick_messages
from seqdsl.editor.outline import Outline
from seqdsl.editor.workers import Reply, WorkerLost, Workers

# The statistics wait for a pause in the typing.
_PAUSE_SECONDS = 0.25


class Revision:
    """Each change makes a new one, so no result can be shown beside another text than its own."""

    def __init__(self, uri: str, version: int, text: str, earlier: "Revision | None") -> None:
        self.uri, self.version, self.buffer = uri, version, Buffer(text)
        self.messages: list[Message] = []
        self.summaries: dict[str, list[str]] = {}
        # Set when the quick checks are done, and when all is; or when they never will be.
        self.checked, self.computed = asyncio.Event(), asyncio.Event()
        # A file uses one worker at a time: its new text waits until the stale work has ended.
        self._turn: asyncio.Lock = earlier._turn if earlier else asyncio.Lock()
        self._is_first = earlier is None

    @cached_property
    def outline(self) -> Outline:
        return Outline(self.buffer.source.text)

    async def examine(
        self,
        thread: Executor,
        workers: Workers,
        on_messages: Callable[["Revision"], None],
        on_summaries: Callable[[], None],
    ) -> None:
        """The quick checks, and the statistics if those find no fault."""

        def receive(reply: Reply) -> None:
            if "messages" in reply:
                self.messages += [Message(**each) for each in reply["messages"]]
                on_messages(self)
            else:
                self.summaries.setdefault(reply["name"], []).append(reply["summary"])

        source, loop = self.buffer.source, asyncio.get_running_loop()
        self.messages = await loop.run_in_executor(thread, quick_messages, source)
        self.checked.set()
        on_messages(self)
        # A file of comments alone is one that is just begun.
        if self.messages or not self.outline.statements:
            return
        if not self._is_first:
            await asyncio.sleep(_PAUSE_SECONDS)
        try:
            async with self._turn:
                await workers.compute(source.text, receive)
        except WorkerLost:
            self.messages.append(failure("the process that computes its designs has ended"))
            on_messages(self)
        if self.summaries:
            on_summaries()

    def settle(self) -> None:
        """Nothing more will be known, so no request is to wait."""
        self.checked.set()
        self.computed.set()

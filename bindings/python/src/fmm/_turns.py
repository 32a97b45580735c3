"""A lock for many readers or one writer, which Ctrl-C cannot leave held.

Python runs a signal handler on entry to a function and after a call. So each lock is taken inside
the `try` that frees it, and the first call of each `finally` does so. A context manager that is
written in Python would have gaps.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

Result = TypeVar("Result")


class Turns:
    """Readers work side by side. A writer waits for them, and later readers for it.

    A progress callback or a signal handler may read again within a read.
    """

    def __init__(self) -> None:
        self._turn = threading.RLock()
        self._readers: dict[int, threading.Lock] = {}  # by thread, a lock that it holds meanwhile
        self._writer: int | None = None

    def read(self, work: Callable[[], Result]) -> Result:
        thread = threading.get_ident()
        if thread == self._writer:
            raise RuntimeError("a callback cannot use an evaluator while its plan changes")
        if thread in self._readers:
            return work()
        busy = threading.Lock()
        busy.acquire()
        try:
            self._in_turn(lambda: self._readers.setdefault(thread, busy))
            return work()
        finally:
            try:
                busy.release()
            finally:
                self._readers.pop(thread, None)

    def write(self, work: Callable[[], Result]) -> Result:
        thread = threading.get_ident()
        if thread == self._writer or thread in self._readers:
            raise RuntimeError("a callback cannot change the evaluator that it interrupts")

        def alone() -> Result:
            try:
                self._writer = thread
                for busy in list(self._readers.values()):
                    with busy:
                        pass
                return work()
            finally:
                self._writer = None

        return self._in_turn(alone)

    def _in_turn(self, work: Callable[[], Result]) -> Result:
        try:
            self._turn.acquire()
            return work()
        finally:
            try:
                self._turn.release()
            except RuntimeError:  # the wait for it was interrupted
                pass

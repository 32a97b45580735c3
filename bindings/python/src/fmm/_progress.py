"""Runs the caller's callback, and Python's signal handlers, while the library works."""

import enum
import operator
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from . import _library


class Stage(str, enum.Enum):
    """What a call is doing, as fmm::Stage. Each equals its name."""

    # In the order of fmm_stage.
    plan = "plan"
    sum = "sum"


class Progress(NamedTuple):
    """What a callback is told. `fraction` starts at 0, never falls, and is 1 only at the end."""

    stage: Stage
    fraction: float


Callback = Callable[[Progress], object]


class Watch:
    """Of one call.

    ctypes drops an exception that leaves a callback, and a signal handler would raise its exception
    on entry to a function, before any `try`. So the library resumes a generator that waits in one.
    """

    def __init__(self, callback: Callback | None) -> None:
        self.callback = callback
        self.finished = False  # the call can no longer fail
        self.failure: BaseException | None = None

    def answers(self) -> Generator[bool, Any, None]:
        """Is sent each fmm_progress, and yields whether to cancel."""
        while True:
            try:
                told = yield self.failure is not None
                while self.failure is None:
                    if self.callback is not None:
                        self.callback(Progress(list(Stage)[told[0].stage], told[0].fraction))
                    self.finished = told[0].fraction == 1
                    told = yield False
            except GeneratorExit:
                return
            except BaseException as error:
                self.finished = False
                self.failure = error


class _Router(threading.local):
    """Calling it calls this thread's `send`, through no Python code."""

    send: Any = operator.not_  # of a pointer, which does not cancel
    __call__ = property(operator.attrgetter("send"))


_router: Any = _Router()
FOR_LIBRARY = _library.ProgressFunction(_router)


@contextmanager
def watching(callback: Callback | None) -> Iterator[Watch]:
    """Surrounds a call of the library, and raises the exception that cancelled it."""
    watch = Watch(callback)
    answers = watch.answers()
    next(answers)
    outer = _router.send
    try:
        _router.send = answers.send
        yield watch
    except _library.Cancelled:
        if watch.failure is None:
            raise
    finally:
        _router.send = outer
        answers.close()
    if watch.failure is not None:
        try:
            raise watch.failure
        finally:
            watch.failure = None  # its traceback refers to the watch

"""Runs the caller's callback, and Python's signal handlers, while the library works."""

import enum
import operator
import threading
from collections.abc import Callable, Generator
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
        self.finished = False  # the call has succeeded, even if a late signal then raises
        self._callback = callback
        self._failure: BaseException | None = None

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        """Calls a function of the library, and raises the exception that cancelled it."""
        answers = self._answers()
        outer = _router.send
        try:
            next(answers)
            _router.send = answers.send
            function(*arguments)
            self.finished = True
        except _library.Cancelled:
            pass
        finally:
            _router.send = outer
            answers.close()
        try:
            if self._failure is not None:
                raise self._failure
        finally:
            self._failure = None  # its traceback refers to this object

    def _answers(self) -> Generator[bool, Any, None]:
        """Is sent each fmm_progress, and yields whether to cancel."""
        while True:
            try:
                told = yield self._failure is not None
                while self._failure is None:
                    if self._callback is not None:
                        self._callback(Progress(list(Stage)[told[0].stage], told[0].fraction))
                    self.finished = told[0].fraction == 1
                    told = yield False
            except GeneratorExit:
                return
            except BaseException as error:
                self.finished = False
                self._failure = error


class _Router(threading.local):
    """Calling it calls this thread's `send`, through no Python code."""

    send: Any = operator.not_  # of a pointer, which does not cancel
    __call__ = property(operator.attrgetter("send"))


_router: Any = _Router()
FOR_LIBRARY = _library.ProgressFunction(_router)

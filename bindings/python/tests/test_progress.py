"""Watching and cancelling."""

import copy
import gc
import os
import pickle
import signal
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from test_input import refused

import fmm


class Cancel(Exception):
    pass


class Listener:
    """Keeps what it is told, and calls `act` at the fraction `at`."""

    def __init__(self):
        self.told, self.at, self.act = [], None, self.cancel

    def __call__(self, progress):
        self.told.append(progress)
        if progress.fraction == self.at:
            self.act()
        return True  # as the update of a progress bar may

    def cancel(self):
        raise Cancel


@pytest.fixture
def listener():
    return Listener()


@pytest.fixture
def watched(x, listener):
    return fmm.Evaluator(fmm.Laplace(), x, progress=listener)


def test_each_call_runs_from_0_to_1(watched, listener, x, q):
    sides = np.stack([q, 1j * q, q], 1)
    for stage, call in [("plan", lambda: watched.update_points(x)), ("sum", lambda: watched(q)),
                        ("sum", lambda: watched.with_gradient(sides)),
                        ("plan", lambda: copy.deepcopy(watched))]:
        listener.told.clear()
        call()
        stages, fractions = zip(*listener.told)
        assert set(stages) == {stage} and list(fractions) == sorted(fractions)
        assert fractions[0] == 0 and fractions[-2] < fractions[-1] == 1


@pytest.mark.parametrize("fraction", [0, 1])
def test_an_exception_cancels_and_changes_nothing(watched, listener, x, q, fraction):
    u = watched(q)
    listener.at = fraction
    for call in (lambda: watched(q), lambda: watched.update_points(x[:9]),
                 lambda: fmm.Evaluator(fmm.Laplace(), x, progress=listener)):
        with pytest.raises(Cancel):
            call()
    listener.at = None
    assert np.array_equal(watched(q), u)
    assert np.array_equal(pickle.loads(pickle.dumps(watched))(q), u)


@pytest.mark.parametrize("number, raised", [(signal.SIGINT, KeyboardInterrupt),
                                            (signal.SIGUSR1, Cancel)])
def test_a_signal_ends_a_long_sum(rng, listener, number, raised):
    x = rng.random((200_000, 2))
    every_pair = fmm.Evaluator(fmm.Laplace(), x, theta=1e-9, leaf_size=512, order=1)
    before = signal.signal(number, signal.default_int_handler if number == signal.SIGINT
                           else lambda *_: listener.cancel())
    timer = threading.Timer(0.3, os.kill, (os.getpid(), number))
    try:
        with pytest.raises(raised):
            timer.start()
            every_pair.with_hessian(np.broadcast_to(x[:, :1], (len(x), 20)))
    finally:
        timer.join()
        signal.signal(number, before)
    every_pair.update_points([[0, 0], [np.e, 0]])
    assert every_pair([0, 2 * np.pi])[0] == pytest.approx(-1)


def test_a_thread_cancels_only_its_own_call(x, q):
    own = threading.local()

    def cancel_if_asked(progress):
        if progress.stage == "sum" and own.cancels:
            raise Cancel

    def work(cancels):
        own.cancels = cancels
        try:
            return len(laplace(q))
        except Cancel:
            return 0

    laplace = fmm.Evaluator(fmm.Laplace(), x, progress=cancel_if_asked)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, [True, False] * 10)) == [0, len(q)] * 10


def test_what_a_callback_may_do(watched, listener, laplace, x, q):
    listener.at, listener.act = 0, lambda: laplace(q[:watched.source_count])
    assert np.array_equal(watched(q), laplace(q))
    with refused("while its plan changes", RuntimeError):
        watched.update_points(x)
    listener.act = lambda: watched.update_points(x)
    with refused("cannot change the evaluator", RuntimeError):
        watched(q)
    with refused("must be a function"):
        fmm.Evaluator(fmm.Laplace(), x, progress=True)


def test_a_cancelled_call_keeps_no_memory(x, q, listener):
    watched = fmm.Evaluator(fmm.Laplace(), x, progress=listener)
    plan = weakref.ref(watched._plan)
    listener.at = 1
    gc.disable()
    try:
        try:
            watched(q)
        except Cancel:
            pass
        del watched
        assert plan() is None
    finally:
        gc.enable()

"""Options, reports, updates, threads and processes."""

import linecache
import math
import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from reference import assert_within

import fmm


def exact_laplace(x, q):
    r = np.abs(np.subtract.outer(x @ [1, 1j], x @ [1, 1j])) + np.eye(len(x))
    return -np.log(r) @ q / (2 * np.pi)


def run_python(program):
    return subprocess.run([sys.executable, "-c", program], check=True, timeout=600, text=True,
                          stdout=subprocess.PIPE).stdout


def test_the_tolerance_sets_the_error_and_the_order(x, q):
    exact = exact_laplace(x, q)
    orders = []
    for tolerance in (1e-3, 1e-8, 1e-12):
        report = fmm.Report()
        u = fmm.Evaluator(fmm.Laplace(), x, tolerance=tolerance)(q, report=report)
        assert_within(u, exact, tolerance)
        assert 0 < report.error <= tolerance and report.samples > 0
        orders.append(report.order)
    assert 0 < orders[0] < orders[1] < orders[2]


def test_options_reach_the_plan(x, q):
    evaluator = fmm.Evaluator(fmm.Laplace(), x, theta=0.4, order=7, leaf_size=24, threads=1)
    stats = evaluator.stats()
    assert (stats.theta, stats.order, stats.threads) == (0.4, 7, 1) and 16 < stats.leaf_size <= 24
    assert stats.error_bound == pytest.approx(0.4**8 / 0.6**2)
    assert stats.levels > 1 and 0 < stats.near_pairs < len(x)**2 and stats.bytes > x.nbytes
    assert re.match("sse|ssse|avx|neon", stats.instruction_set)
    report = fmm.Report()
    fmm.Evaluator(fmm.Laplace(), x, check_accuracy=False)(q, report=report)
    assert math.isnan(report.error)


@pytest.mark.parametrize("switch", ["parent_coupling", "exchanged_criterion", "order_per_pair"])
def test_each_refinement_can_be_turned_off(rng, q, switch):
    x = rng.standard_normal((len(q), 2)) ** 3
    on, off = (fmm.Evaluator(fmm.Laplace(), x, leaf_size=16, **{switch: state})
               for state in (True, False))
    assert not np.array_equal(on(q), off(q))
    assert_within(off(q), exact_laplace(x, q))
    assert (off.stats().particle_to_local_pairs == 0) == (switch == "exchanged_criterion")


def test_update_points(laplace, x, q):
    laplace.update_points(x[:900], x[:7])
    assert (laplace.source_count, laplace.target_count) == (900, 7)
    laplace.update_points(2 * x[:2000])
    u = laplace(q[:2000])
    assert_within(u, exact_laplace(2 * x[:2000], q[:2000]))
    with pytest.raises(ValueError, match="nan"):
        laplace.update_points([[np.nan, 0]], x)
    assert np.array_equal(laplace(q[:2000]), u)


def test_threads_share_an_evaluator_while_its_points_change(laplace, x, q):
    expected = laplace(q)

    def work(task):
        if task % 3 == 0:
            return laplace.update_points(x if task % 2 else np.vstack([x, x + 1]))
        try:
            assert_within(laplace(q), expected)
        except ValueError as error:
            assert "for 6000 sources" in str(error)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(60)))


def test_the_gil_is_released(rng):
    evaluator = fmm.Evaluator(fmm.Laplace(), rng.random((20000, 2)), threads=1)
    q = np.ones(evaluator.source_count)
    seen_in_the_library = threading.Event()

    def sum_until_seen():
        for _ in range(200):
            if not seen_in_the_library.is_set():
                evaluator(q)

    worker = threading.Thread(target=sum_until_seen)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so a thread runs only when another releases the GIL
    try:
        worker.start()
        while worker.is_alive():
            if frame := sys._current_frames().get(worker.ident):
                line = linecache.getline(frame.f_code.co_filename, frame.f_lineno or 0)
                if "function(*arguments)" in line:
                    seen_in_the_library.set()
            worker.join(1e-4)
    finally:
        sys.setswitchinterval(interval)
    assert seen_in_the_library.is_set()


def test_a_child_of_fork_sums_on_threads():
    run_python("""
import os, signal, fmm, numpy as np
x = np.random.default_rng(1).random((50000, 2))
laplace = fmm.Evaluator(fmm.Laplace(), x, threads=2)
u = laplace(x[:, 0])
if os.fork() == 0:
    signal.alarm(120)
    os._exit(not np.array_equal(laplace(x[:, 0]), u))
assert os.wait()[1] == 0
""")


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux")
def test_plans_are_freed(x):
    def resident_bytes():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    before = resident_bytes()
    planned = sum(fmm.Evaluator(fmm.Laplace(), x).stats().bytes for _ in range(300))
    assert resident_bytes() - before < planned / 4


def test_the_program_of_the_readme(capsys):
    readme = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
    names = {}
    np.random.seed(1)
    exec(re.search(r"```python\n(.*?)```", readme, re.DOTALL)[1], names)
    x, q, u = names["x"], names["q"], names["u"]
    assert capsys.readouterr().out == f"u[0] = {u[0]}\n"
    exact = [np.sum(np.delete(q, i) / np.linalg.norm(np.delete(x, i, 0) - x[i], axis=1))
             for i in range(100)]
    assert_within(u[:100], np.array(exact) / (4 * np.pi))


def test_repr(x):
    assert repr(fmm.Evaluator(fmm.Yukawa(2.0), x, x[:4], 1e-3)) == (
        "<fmm.Evaluator of Yukawa(lambda_=2.0) in 2D, 3000 sources, 4 targets, tolerance=0.001>")


def test_all_public_names_have_docstrings():
    public = [getattr(fmm, name) for name in fmm.__all__] + [
        getattr(fmm.Evaluator, name) for name in dir(fmm.Evaluator) if not name.startswith("_")]
    assert [member for member in public if not member.__doc__] == []


def test_the_stub_has_all_public_names():
    stub = Path(fmm.__file__).with_suffix(".pyi").read_text()
    assert sorted(re.findall(r" as (\w+)", stub)) == sorted(fmm.__all__)


def test_the_method_and_the_worst_error_are_reported(x, q):
    report = fmm.Report()
    each = fmm.Evaluator(fmm.Laplace(), x, tolerance=1e-4, per_target=True)
    u = each(q, report=report)
    assert report.method is each.stats().method is fmm.Method.multipole
    assert 0 < report.worst_error <= 1e-3
    assert not np.array_equal(u, fmm.Evaluator(fmm.Laplace(), x, tolerance=1e-4)(q))
    few = fmm.Evaluator(fmm.Laplace(), x[:9])
    few(q[:9], report=report)
    assert report == fmm.Report() and few.stats().method == "direct"


def test_shifts_in_float_are_reported(rng):
    x, report = rng.random((12000, 3)) * [1, 0.03, 0.03], fmm.Report()
    for tolerance, in_float in [(1e-3, True), (1e-10, False)]:
        fmm.Evaluator(fmm.Laplace(), x, tolerance=tolerance)(x[:, 0] - 0.5, report=report)
        assert report.float_shifts is in_float and report.method == "multipole"

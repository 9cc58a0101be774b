"""Workers that fail, die or are orphaned."""

import operator
import os
import subprocess
import sys
from functools import partial

import pytest

import hestoncore as hc
from hestoncore._fit.many import fit_many as module
from hestoncore._fit.many.workers import outcomes


@pytest.mark.parametrize("workers", [1, 2])
def test_any_error_costs_one_task(workers):
    found = dict(outcomes([(x, partial(operator.truediv, 6, x)) for x in range(3)], None, workers))
    assert isinstance(found.pop(0), ZeroDivisionError)
    assert found == {1: 6, 2: 3}


def test_a_task_that_kills_its_worker_costs_no_other():
    tasks = [(x, partial(os._exit, 1) if x == 3 else partial(abs, -x)) for x in range(20)]
    found = dict(outcomes(tasks, None, 2))
    assert isinstance(found.pop(3), Exception)
    assert found == {x: x for x in range(20) if x != 3}


def exit_status(script):
    command = [sys.executable, "-c", script]
    return subprocess.run(command, capture_output=True, timeout=120).returncode


def test_workers_end_with_a_killed_parent():
    script = (
        "import functools, os, time; from hestoncore._fit.many.workers import outcomes\n"
        "for _ in outcomes([(x, functools.partial(time.sleep, x)) for x in (0, 600, 600)], None, "
        "2): os.kill(os.getpid(), 9)"
    )
    # The pipes close only when every process that inherited them has ended.
    assert exit_status(script) == -9


def test_python_exits_while_a_daemon_thread_is_in_the_core():
    script = (
        "import threading, time, hestoncore as hc; prices = hc.demo_prices()\n"
        "threading.Thread(target=lambda: hc.fit(prices, draws=10**6), daemon=True).start()\n"
        "time.sleep(1.5)"
    )
    assert exit_status(script) == 0


def test_ctrl_c_waits_for_an_import_to_end(tmp_path):
    (tmp_path / "slow.py").write_text("import signal; signal.raise_signal(signal.SIGINT); done = 1")
    script = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "from hestoncore._base.lazy import imported\n"
        "try: imported('slow')\nexcept KeyboardInterrupt: print(sys.modules['slow'].done)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True) == "1\n"


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_a_fit_by_other_code_is_not_reused(dated_prices, tmp_path, monkeypatch):
    def status():
        fits = hc.fit_many({"A": dated_prices[:60]}, output=tmp_path, draws=5, seed=1)
        return fits.summary()["status"]["A"]

    assert [status(), status()] == ["fitted", "reused"]
    monkeypatch.setattr(module, "code_digest", lambda: "other")
    assert status() == "fitted"

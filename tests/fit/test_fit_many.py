import csv
import io
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import hestoncore as hc
from hestoncore._cli import main
from support import HESTON

pytestmark = [
    pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning"),
    pytest.mark.usefixtures("unshifted_seeds"),
]
QUICK = {"draws": 20, "seed": 1}


def frame(names):
    columns = {n: hc.simulate(HESTON, steps=80, seed=i).prices for i, n in enumerate(names)}
    return pd.DataFrame(columns, pd.bdate_range("2020", periods=81))


def assert_same(a, b):
    assert set(a) == set(b)
    for name in a:
        np.testing.assert_array_equal(a[name].draws["sigma"], b[name].draws["sigma"])


def test_draws_depend_on_the_seed_and_the_name_alone():
    prices = frame("ABC").assign(D=lambda table: table["A"])
    alone = hc.fit_many(prices, threads=1, **QUICK)
    assert_same(hc.fit_many(prices.iloc[:, ::-1], threads=2, **QUICK), alone)
    with ThreadPoolExecutor(2) as pool:
        assert_same(hc.fit_many(dict(prices.items()), executor=pool, **QUICK), alone)
    assert alone["A"].params != alone["D"].params


def test_a_bad_asset_is_reported_and_spoils_no_other():
    prices = frame("AB").assign(flat=1.0, negative=-1.0, words="x")
    with pytest.warns(hc.ConvergenceWarning, match=r"3 asset\(s\) failed"):
        fits = hc.fit_many(prices, threads=1, **QUICK)
    assert list(fits) == ["A", "B"]
    assert "constant" in fits.errors["flat"]
    assert list(fits.summary()["status"]) == 2 * ["fitted"] + 3 * ["failed"]
    with pytest.raises(KeyError, match="is negative"):
        fits["negative"]


def test_a_rerun_does_only_what_is_missing_or_changed(tmp_path):
    def statuses(**options):
        fits = hc.fit_many(prices, output=tmp_path, threads=1, **{"draws": 20, **options})
        return "".join(status[0] for status in fits.summary()["status"])

    prices = frame("ABCD")
    assert statuses() == "ffff"
    (tmp_path / "A.fit").unlink()
    (tmp_path / "B.fit").write_text("damaged")
    prices.iloc[5, 2] *= 1.01
    assert statuses() == "fffr"
    assert statuses() == "rrrr"
    assert statuses(seed=0) == statuses(seed=0, priors={"rho": 0}) == "ffff"


def test_names_stay_text_and_inside_the_folder(tmp_path):
    names = ["../up", "/etc/x", "=1+1", "a;@b", "a", "A", "x" * 300, "\x1b[2J", ".", "CON"]
    fits = hc.fit_many(frame(names), output=tmp_path / "out", threads=1, **QUICK)
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert len({path.name.lower() for path in (tmp_path / "out").glob("*.fit")}) == len(names)
    assert all(repr(name[:20])[:-1] in repr(fits[name]) for name in names[:6])
    text = (tmp_path / "out" / "summary.csv").read_text(encoding="utf-8-sig")
    assert [row[0] for row in csv.reader(io.StringIO(text))][3:5] == ["'=1+1", "a;@b"]
    assert '"a;@b"' in text
    assert "\x1b" not in text


def test_the_command_takes_a_wide_file_or_a_folder(tmp_path):
    def run(source):
        arguments = ["fit-many", str(source), "--draws", "20", "--seed", "1", "--threads", "1"]
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        return result.exit_code, pd.read_csv(io.StringIO(result.stdout), index_col="name")

    prices = frame(["LOW", "NAV", "X"])
    prices.to_csv(tmp_path / "wide.csv")
    (tmp_path / "each").mkdir()
    for name, column in prices.items():
        column.rename("close").to_csv(tmp_path / "each" / f"{name}.csv")
    (tmp_path / "each" / "bad.csv").write_text("nothing")
    (fine, wide), (failed, each) = run(tmp_path / "wide.csv"), run(tmp_path / "each")
    assert (fine, failed, each["status"]["bad"]) == (0, 1, "failed")
    pd.testing.assert_series_equal(wide["sigma"], each["sigma"].dropna())


@pytest.mark.filterwarnings("ignore")
def test_a_dask_worker_is_killed_midway(tmp_path):
    from distributed import Client, LocalCluster

    prices = frame([f"A{i}" for i in range(16)])
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
        ThreadPoolExecutor(1) as pool,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        running = pool.submit(hc.fit_many, prices, executor=client, output=tmp_path, **QUICK)
        while not (any(tmp_path.glob("*.fit")) or running.done()):
            time.sleep(0.005)
        os.kill(victim, signal.SIGKILL)
        assert not running.done()
        fits = running.result(timeout=200)
        prices.iloc[:, :2].to_csv(tmp_path / "wide.csv")
        line = f"fit-many {tmp_path}/wide.csv --draws 20 --scheduler {cluster.scheduler_address}"
        assert CliRunner().invoke(main, line.split()).stdout.count('"fitted"') == 2
    assert_same(fits, hc.fit_many(prices, threads=1, **QUICK))


def test_several_factors_fill_the_summary():
    fits = hc.fit_many(frame("AB"), method="continuous", factors=2, threads=1, **QUICK)
    assert fits.summary().loc["B", "kappa_2"] == pytest.approx(fits["B"].params.kappa[1])


def test_it_works_inside_a_daemonic_process():
    script = """
import multiprocessing, hestoncore as hc
prices = {name: hc.demo_prices()[-n:] for name, n in (("A", 60), ("B", 70))}
def means(threads):
    return [x.params for x in hc.fit_many(prices, draws=20, threads=threads, seed=1).values()]
with multiprocessing.get_context("fork").Pool(1) as workers:
    assert workers.map(means, [2]) == [means(1)] and len(means(1)) == 2
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr

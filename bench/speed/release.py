"""Whole fits beside the last release, which is built for the purpose."""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import gmean

import hestoncore as hc
from bench.publish import machine, publish, table
from bench.speed.fit_times import timed
from bench.speed.stopwatch import race
from hestoncore._data.series import prepare

RELEASE = "6467b2e"
ROOT = Path(__file__).parents[2]
CLOSES = 5000
_MEMBERS = "heston+cev+tails", "heston+cev+tails+range"


def released_python() -> str:
    folder = Path(os.environ.get("RELEASE_ENV") or ROOT / "build" / f"release-{RELEASE}")
    python = folder / "bin" / "python"
    if not (folder / "bin" / "hestoncore").exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", f"git+file://{ROOT}@{RELEASE}"], check=True
        )
    return str(python)


def _run(python: str, *arguments: object, stdin: str = "") -> str:
    alone = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [python, "-P", *map(str, arguments)]
    return subprocess.run(
        command, input=stdin, env=alone, check=True, capture_output=True, text=True
    ).stdout


def _fit(
    python: str, prices: pd.Series, options: dict[str, object], warm: bool = False
) -> dict[str, float]:
    dt = prepare(prices, None).dt
    job = {
        "prices": prices.tolist(),
        "options": {**options, "dt": dt},
        "warm": warm,
    }
    return json.loads(_run(python, Path(__file__).with_name("fit_times.py"), stdin=json.dumps(job)))


def _row(label: str, old: str, series: list[pd.Series], seeds: int, **options: object) -> list[str]:
    cases = [
        (prices, {**options, "seed": seed}) for prices in series for seed in range(1, seeds + 1)
    ]
    is_warm = "factors" not in options
    runs = [(_fit(sys.executable, *case, warm=is_warm), _fit(old, *case)) for case in cases]
    now = gmean([own["seconds"] for own, _ in runs])
    before, converged = gmean([x["seconds"] for _, x in runs]), sum(x["converged"] for x, _ in runs)
    return [
        label,
        f"{now:.2f}",
        f"{before / now:.1f}x",
        f"{now / gmean([own['warm'] for own, _ in runs]):.1f}x" if is_warm else "",
        f"{converged} of {len(runs)}",
    ]


def _gjr(prices: pd.Series) -> None:
    from arch import arch_model

    arch_model(100 * np.diff(np.log(prices)), o=1, dist="t").fit(disp="off")


def parts() -> None:
    """Time the models with parts against the default, on the files of bars in the folder PRICES."""
    warnings.simplefilter("ignore")
    files = sorted(Path(folder).glob("*.csv")) if (folder := os.environ.get("PRICES")) else []
    simulated = hc.Params(
        mu=0.05,
        kappa=5,
        theta=0.04,
        sigma=2.5,
        rho=-0.6,
        gamma=1,
        tail=0.3,
        range_level=0.3,
        range_noise=0.4,
        range_share=1,
    )
    tables = [hc.read_bars(file)[-CLOSES:] for file in files] or [
        hc.simulate(simulated, steps=CLOSES, seed=1).bars
    ]
    ratios = []
    for bars in tables:
        usual = np.mean([timed(bars, seed=seed)[1] for seed in (1, 2)])
        pool, seconds = timed(bars, model="auto", seed=1)
        ratios.append(
            np.array([*(pool.members[name].seconds for name in _MEMBERS), seconds]) / usual
        )
    rows = [
        (f"`{name}`", f"{gmean(x):.1f}", f"{x.max():.1f}")
        for name, x in zip([*_MEMBERS, "auto"], np.transpose(ratios), strict=True)
    ]
    publish(
        "performance.md", "parts", table(["model", "default fits that it costs", "at most"], rows)
    )


def compare() -> None:
    """Use the files in the folder PRICES, or the demo's; and the file LONG whole, if it is set."""
    warnings.simplefilter("ignore")
    old, seeds = released_python(), int(os.environ.get("SEEDS") or 3)
    files = sorted(Path(folder).glob("*.csv")) if (folder := os.environ.get("PRICES")) else []
    series = [hc.read_prices(file)[-CLOSES:] for file in files] or [hc.demo_prices()]
    rows = [
        _row("Heston", old, series, seeds),
        _row("Bates", old, series, seeds, model="bates"),
    ]
    # The release takes minutes for each of these.
    rows.append(_row("SVCJ, every sixth series", old, series[::6], 1, model="svcj"))
    shorter = [prices[-3501:] for prices in series]
    rows.append(
        _row(
            "Continuous, 3,500 returns, every third series",
            old,
            shorter[::3],
            1,
            method="continuous",
        )
    )
    rows.append(
        _row("Two factors, the first of those", old, shorter[:1], 1, method="continuous", factors=2)
    )
    if file := os.environ.get("LONG"):
        long = hc.read_prices(file)
        rows.append(_row(f"Bates, {len(long):,} closes", old, [long], seeds, model="bates"))
    rows.append(
        [
            "GJR-t from `arch`",
            f"{gmean([race({'': partial(_gjr, x)}, 3)[''] for x in series]):.2f}",
            "",
            "",
            "",
        ]
    )
    compileall.compile_dir(Path(hc.__file__).parent, quiet=1)
    with tempfile.NamedTemporaryFile(suffix=".csv") as year:
        series[0][-253:].to_csv(year.name)
        command = "-m", "hestoncore", "fit", year.name, "--seed", 1
        times = race({python: partial(_run, python, *command) for python in (sys.executable, old)})
    gain = times[old] / times[sys.executable]
    rows.append(
        [
            "`hestoncore fit` on a year, whole process",
            f"{times[sys.executable]:.2f}",
            f"{gain:.1f}x",
            "",
            "",
        ]
    )
    header = (
        "fit",
        "seconds",
        f"faster than release {RELEASE}",
        "a warm refit is faster by",
        "converged",
    )
    note = f"{len(series)} series and {seeds} seed(s), on {machine()}."
    publish("performance.md", "fits", f"{table(header, rows)}\n\n{note}")

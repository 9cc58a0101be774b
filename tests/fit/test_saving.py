import errno
import json
import os
import signal
import subprocess
import sys
import zipfile
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

import hestoncore as hc
from support import BATES, SAMPLES


def assert_same(a, b):
    assert repr(a) == repr(b)
    for name in ("priors", "settings", "seed", "version", "info", "log_evidence", "dt"):
        assert getattr(a, name) == getattr(b, name)
    pd.testing.assert_frame_equal(a.draws_frame(), b.draws_frame(), check_exact=True)
    pd.testing.assert_frame_equal(a.to_frame(), b.to_frame(), check_exact=True, check_freq=False)


def test_a_fit_comes_back_whole(tmp_path, heston_fit):
    heston_fit.save(tmp_path / "a.fit")
    assert_same(hc.load(tmp_path / "a.fit"), heston_fit)


@pytest.mark.filterwarnings("ignore::hestoncore.ConvergenceWarning")
def test_every_kind_of_label_and_prior_comes_back(tmp_path, dated_prices):
    prices = dated_prices[:60]
    for data, options in [
        (prices.to_numpy(), {"method": "mean_path", "model": "bates", "draws": 3, "priors": None}),
        (prices.tz_localize("Asia/Tokyo"), {"seed": 2**64 - 1}),
        (prices.reset_index(drop=True), {"priors": {"rho": hc.priors.Uniform(-1, 0)}, "draws": 9}),
    ]:
        fit = hc.fit(data, **{"model": "bates", "priors": asdict(BATES), "seed": 1, **options})
        fit.save(tmp_path / "a.fit")
        assert_same(hc.load(tmp_path / "a.fit"), fit)


def test_the_sample_of_format_1_opens():
    fit = hc.load(SAMPLES / "format1.fit")
    assert (fit.model, fit.seed, fit.settings["draws"]) == ("bates", 7, 20)
    assert fit.priors["rho"] == -0.5
    assert fit.priors["kappa"] == hc.priors.Gamma(4, 1)
    assert fit.variance.index[-1] == pd.Timestamp("2020-02-26")
    with zipfile.ZipFile(SAMPLES / "format1.fit") as archive:
        np.testing.assert_array_equal(fit.draws["sigma"], np.load(archive.open("draws/sigma.npy")))
    assert "Bates model of 'ACME'" in repr(fit)


def test_the_sample_of_format_1_in_continuous_time_opens():
    fit = hc.load(SAMPLES / "format1-continuous.fit")
    assert (fit.method, fit.settings["factors"]) == ("continuous", 2)
    with zipfile.ZipFile(SAMPLES / "format1-continuous.fit") as archive:
        saved = np.load(archive.open("paths/integrated.npy"))
    np.testing.assert_array_equal(fit.integrated_variance, saved.T)
    assert 0 < fit.forecast(2, paths=2000).value_at_risk() < 0.1


def rewritten(path, **changes):
    with zipfile.ZipFile(SAMPLES / "format1.fit") as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, json.dumps(json.loads(data) | changes) if "json" in name else data)
    return path


def test_bad_files_are_named(tmp_path):
    data = (SAMPLES / "format1.fit").read_bytes()
    path = tmp_path / "a.fit"
    with zipfile.ZipFile(SAMPLES / "format1.fit") as archive:
        inside = archive.getinfo("draws/sigma.npy").header_offset + 200
    flipped = data[:inside] + bytes([data[inside] ^ 1]) + data[inside + 1 :]
    for content, message in [
        (data[:-100], "damaged or cut short"),
        (flipped, "damaged"),
        (b"", "not a file that hestoncore saved"),
        (b"date,close\n", "not a file that hestoncore saved"),
    ]:
        path.write_bytes(content)
        with pytest.raises(hc.InputError, match=message):
            hc.load(path)
    for changes, message in [
        ({"version": 99, "saved_by": "9.0"}, "saved by hestoncore '9.0' in a newer format"),
        ({"format": "other"}, "not a file that hestoncore saved"),
        ({"draws": {}}, "damaged"),
    ]:
        with pytest.raises(hc.InputError, match=message):
            hc.load(rewritten(path, **changes))
    with pytest.raises(hc.InputError, match="No such file"):
        hc.load(tmp_path / "missing.fit")


def test_a_full_disk_leaves_the_old_file(tmp_path, heston_fit, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "a.fit").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*a\.fit"):
        heston_fit.save(tmp_path / "a.fit")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_kill_leaves_the_old_file(tmp_path):
    (tmp_path / "a.fit").write_text("old")
    code = (
        "import os, sys, json, hestoncore as hc; fit = hc.load(sys.argv[1]); "
        "json.dumps = lambda *_, **__: os.kill(os.getpid(), 9); fit.save(sys.argv[2])"
    )
    run = subprocess.run([sys.executable, "-c", code, SAMPLES / "format1.fit", tmp_path / "a.fit"])
    assert run.returncode == -signal.SIGKILL
    assert (tmp_path / "a.fit").read_text() == "old"

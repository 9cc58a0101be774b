from click.testing import CliRunner

from hestoncore._cli import main


def run(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def test_fit_prints_what_the_library_finds(tmp_path, dated_prices, heston_fit):
    dated_prices.rename("close").rename_axis("date").to_csv(tmp_path / "a.csv")
    result = run("fit", tmp_path / "a.csv", "--seed", 1)
    assert result.exit_code == 0
    assert result.stdout.splitlines()[:8] == repr(heston_fit).splitlines()[:8]


def test_demo_converges_and_credits_its_data():
    result = run("demo")
    assert "Energy Information Administration" in result.stdout
    assert "3,768 returns" in result.stdout
    assert "Converged" in result.stdout


def test_errors_are_one_line(tmp_path):
    (tmp_path / "a.csv").write_text("date,close\n2020-04-17,18\n2020-04-20,-37\n")
    for name, words in [("a.csv", "2020-04-20 is negative"), ("missing.csv", "No such file")]:
        result = run("fit", tmp_path / name)
        assert result.exit_code == 1
        assert words in result.stderr
        assert len(result.stderr.splitlines()) == 1

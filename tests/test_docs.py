"""The manual's examples print what it shows, and its links and generated blocks are in place."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hestoncore as hc
from hestoncore._book.positions.vocabulary import HEADINGS
from hestoncore._io.headings import WORDS
from hestoncore._io.tables.rates import RATE_HEADINGS
from hestoncore._market.known.event_tables import EVENT_HEADINGS
from hestoncore._options.chains.layout import CHAIN_HEADINGS
from printed import differences

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def examples_with_outputs(page):
    pattern = r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?"
    return re.findall(pattern, page.read_text(), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=lambda page: page.name)
def test_examples_print_what_the_manual_shows(page, tmp_path, monkeypatch, capsys, request):
    monkeypatch.chdir(tmp_path)
    names, wrong = {}, []
    for example, shown in examples_with_outputs(page):
        # Other seeds would make up other prices, of which the manual says nothing.
        if re.search(r"simulate\(|default_rng\(", example):
            request.getfixturevalue("unshifted_seeds")
        exec(compile(example, str(page), "exec"), names)
        wrong += differences(shown, capsys.readouterr().out, page.name)
    assert "hc" in names
    assert not wrong, "\n".join([*wrong, "If that is right, run: make study NAME=manual"])


SHOWN = """\
1,002 returns from 2015-01-02
          mean      sd       5%     95%   MC error   ESS
kappa    2.665   1.494   0.7680   5.825      0.075   414
Long-run volatility is 43.5% a year, and a shock halves in
  66 trading days.
The price is 47.96.
"""


@pytest.mark.parametrize(
    ("old", "new", "is_wrong"),
    [
        ("2.665", "2.9", False),
        ("2.665", "3.2", True),
        ("2.665", "-2.665", True),
        ("2.665", "nan", True),
        ("1.494", "2.988", True),
        ("in\n  66", "in 68", False),
        ("66", "96", True),
        ("47.96", "47.97", False),
        ("47.96", "47.98", True),
        ("1,002", "1,003", True),
        ("2015-01-02", "2015-01-05", True),
        ("95%", "99%", True),
        ("trading", "calendar", True),
        pytest.param(SHOWN, "", True, id="nothing"),
    ],
)
def test_the_comparison_allows_noise_and_nothing_more(old, new, is_wrong):
    assert bool(differences(SHOWN, SHOWN.replace(old, new), "getting-started.md")) == is_wrong


def published_blocks():
    """Yield the page and the name in each call of `publish` in the benchmarks and studies."""
    for file in (ROOT / "bench").rglob("*.py"):
        source = file.read_text()
        for page, name in re.findall(r"(?<!def )\bpublish\(\s*(\S+),\s*(\S+),", source):
            if page == "PAGE":
                page = re.search(r"^PAGE = (.*)", source, re.MULTILINE)[1]
            # One study publishes a block for each of two parts.
            for each in ("events", "implied") if name == "part" else (name,):
                yield page.strip('"'), each.strip('"')


def test_the_manual_has_each_published_block_once_and_no_other():
    pattern = r"^<!-- (\w+) -->\n(?:(?!<!--).*\n)+<!-- end -->$"
    blocks = [
        (page.name, name)
        for page in PAGES
        for name in re.findall(pattern, page.read_text(), re.MULTILINE)
    ]
    assert blocks
    assert sorted(blocks) == sorted(published_blocks())


def test_shell_examples_run(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    script = "\n".join(examples(ROOT / "docs" / "command-line.md", "sh"))
    run = subprocess.run(["bash", "-ec", script], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Converged" in run.stdout


def test_the_page_of_headings_lists_them_all():
    page = (ROOT / "docs" / "headings.md").read_text()
    lists = [
        WORDS,
        *(x.headings for x in (HEADINGS, EVENT_HEADINGS, RATE_HEADINGS, CHAIN_HEADINGS)),
    ]
    rows = [
        f"| {role} | {', '.join(own).replace('_', ' ')} |" for x in lists for role, own in x.items()
    ]
    assert [row for row in rows if row not in page] == []


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text()
    assert [name for name in hc.__all__ if f"`{name}`" not in page] == ["__version__"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]

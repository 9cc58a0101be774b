"""Rewriting the package's advice as the command line spells it."""

from __future__ import annotations

import re
import shlex

from hestoncore._market.series import RETURNS_ADVICE

_PHRASES = {
    RETURNS_ADVICE: "pass --returns simple, log, percent or log-percent",
    ", as hestoncore.read_bars gives it": "",
    " in hestoncore.read_bars": "",
    "hestoncore.fit_many": "hestoncore fit-many",
    "hestoncore.fit": "hestoncore fit",
    "load it with pandas, and pass the prices": "split it by period or by asset",
    "factors=2": "--factors 2",
    "`history`": "--prices",
    "fit.forecast()": "hestoncore forecast",
    ", or to schedule()": "",
    "use a Tracker": "use hestoncore forecast",
}


def for_the_shell(text: str) -> str:
    """Turn `name` and name="value" into options."""
    for phrase, command in _PHRASES.items():
        text = text.replace(phrase, command)
    mapping = r"""columns=\{'([\w.]+)': (['"])(.*?)\2\}"""
    text = re.sub(mapping, lambda found: "--columns " + shlex.quote(f"{found[1]}={found[3]}"), text)
    text = re.sub(r"`([a-z_]+)`", lambda found: "--" + found[1].replace("_", "-"), text)
    return re.sub(r'\b(model|method|scheme|backend|likelihood|priors)="([\w+]+)"', r"--\1 \2", text)

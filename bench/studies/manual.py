"""Run the manual's examples, and write what each prints into the text block below it."""

import contextlib
import io
import re
import tempfile
from pathlib import Path
from typing import Any

from bench.publish import DOCS

EXAMPLE = re.compile(r"^(```python\n(.*?)^```\n)(\n```text\n.*?^```\n)?", re.MULTILINE | re.DOTALL)


def with_outputs(page: Path) -> str:
    names: dict[str, Any] = {}

    def run(example: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as output:
            exec(example[2], names)
        printed = "".join(f"{line.rstrip()}\n" for line in output.getvalue().splitlines())
        return example[1] + (f"\n```text\n{printed}```\n" if printed else "")

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return EXAMPLE.sub(run, page.read_text())


if __name__ == "__main__":
    for page in (DOCS.parent / "README.md", *DOCS.glob("*.md")):
        page.write_text(with_outputs(page))

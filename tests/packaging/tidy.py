"""Run clang-tidy on a build's sources, a unity group at a time: tidy.py BUILD FILE...

The analyser and several checks look only at the main file, so a group's sources are pasted into
one. What a neighbour in the group could hide is then checked on each source alone.
"""

import bisect
import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

TIDY = ["clang-tidy", "--quiet", f"--config-file={Path(__file__).parents[2] / '.clang-tidy'}"]
# Any macro directive makes readability-duplicate-include forget the includes before it.
SEPARATOR = "#undef HESTONCORE_NEXT_SOURCE\n"
UNUSED_NAMES = "--checks=-*,misc-unused-using-decls,misc-unused-alias-decls"
BORROWS_NAMES = re.compile(r"^\s*(using [\w:]+::\w+;|namespace \w+ =)", re.MULTILINE)


def run(*command):
    """Return what a command printed if it failed, and otherwise nothing."""
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return f"{done.stdout}{command[0]} ended with {done.returncode}\n" if done.returncode else ""


def check_group(pasted, sources, flags):
    texts = [SEPARATOR + source.read_text() for source in sources]
    pasted.write_text("".join(texts))
    starts = [1]
    for text in texts:
        starts.append(starts[-1] + text.count("\n"))

    def original(place):
        line = int(place[1])
        index = bisect.bisect(starts, line) - 1
        return f"{sources[index]}:{line - starts[index]}"

    folders = [f"-iquote{folder}" for folder in sorted({source.parent for source in sources})]
    report = run(*TIDY, pasted, "--", *flags, *folders)
    return re.sub(rf"{re.escape(str(pasted))}:(\d+)", original, report)


def precompile(header, files, compiler, flags):
    """Parse the standard headers once, since they are most of what any source reads."""
    lines = {line for file in files for line in re.findall(r"#include <\w+>\n", file.read_text())}
    header.write_text("".join(sorted(lines)))
    subprocess.run(
        [compiler, *flags, "-x", "c++-header", header, "-o", f"{header}.gch"], check=True
    )


def check_alone(source, header, compiler, flags):
    """Check that a source includes our headers that it needs, and uses the names it borrows."""
    if BORROWS_NAMES.search(source.read_text()):
        return run(*TIDY, UNUSED_NAMES, source, "--", *flags)
    return run(compiler, *flags, "-include", header, "-fsyntax-only", source)


def main(build, expected):
    groups, singles, members, seen = [], [], [], set()
    for entry in json.loads((build / "compile_commands.json").read_text()):
        compiler, *flags = shlex.split(entry["command"])
        flags, file = flags[: flags.index("-o")], Path(entry["file"])
        if file.parent.name == "Unity":
            sources = [Path(name) for name in re.findall(r'#include "(.+)"', file.read_text())]
            groups.append(partial(check_group, file.with_suffix(".cpp"), sources, flags))
            header = file.with_suffix(".hpp")
            precompile(header, sources, compiler, flags)
            members += [partial(check_alone, source, header, compiler, flags) for source in sources]
        else:
            sources = [file]
            singles.append(partial(run, *TIDY, file, "--", *flags))
        seen.update(source.resolve() for source in sources)
    reports = [f"{file} is in no target\n" for file in expected if file.resolve() not in seen]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        reports += pool.map(lambda check: check(), groups + singles + members)
    return "".join(reports) or None


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve(), map(Path, sys.argv[2:])))

"""Run the program built from update_latency.cpp, and write its figures into the manual."""

import subprocess
import sys

from bench.publish import publish, table

if __name__ == "__main__":
    step, median, slow = map(float, subprocess.check_output(sys.argv[1]).split())
    times = {"batch step": step, "update, median": median, "update, 99th percentile": slow}
    rows = [(name, f"{time:.1f}", f"{time / step:.2f}x") for name, time in times.items()]
    publish("performance.md", "latency", table(["", "microseconds", "over a batch step"], rows))

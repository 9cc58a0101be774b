"""Runs the command line as ``python -m hestoncore``."""

from hestoncore._cli import main

main(prog_name="hestoncore")

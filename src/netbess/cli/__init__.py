"""The command line: arguments and printing, nothing else.

Commands import the library when they run, so that `--help` is quick.
"""

from netbess.cli.app import main

__all__ = ["main"]

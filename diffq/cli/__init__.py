"""The command line: arguments in, tables out, and no mathematics.

No module here imports numpy, polars or the rest of the library until a command runs, so that
`--help` is quick.
"""

from diffq.cli._app import main

__all__ = ["main"]

"""The command line. Nothing numerical is imported until a command runs, so that help is immediate."""

import gc
import sys
import warnings

from bayeslasso.errors import BayesLassoWarning, InputError


def main() -> None:
    """Run a command. Bad input prints one message and exits with 2."""
    # Loading the libraries makes a million long-lived objects, and looking among them for garbage is a third of a run.
    gc.set_threshold(1_000_000)
    from bayeslasso.cli.commands import app

    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # our dependencies' notices are not the user's to act on
        warnings.simplefilter("always", BayesLassoWarning)
        warnings.showwarning = _WarningPrinter()
        try:
            app(prog_name="bayeslasso")
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            sys.exit(2)
        finally:
            gc.freeze()


class _WarningPrinter:
    """Prints each warning once, without Python's file and line."""

    def __init__(self) -> None:
        self.shown: set[str] = set()

    def __call__(self, message: Warning | str, *args: object, **kwargs: object) -> None:
        if str(message) not in self.shown:
            self.shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

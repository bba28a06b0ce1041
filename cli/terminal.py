"""Print to the terminal. Text from the user is never treated as markup."""

import io
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer
from rich.console import Console
from rich.text import Text

if TYPE_CHECKING:
    from ..core.progress import Progress
    from ..viewer.tables import Readable

BAD_INPUT, FAULT_FOUND, INTERRUPTED = 2, 1, 130
_PIPE_WIDTH = 200
_BETWEEN_LINES_S = 10.0


def _console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return Console(
        stderr=stderr,
        markup=False,
        highlight=False,
        emoji=False,
        width=None if stream.isatty() else _PIPE_WIDTH,
    )


@contextmanager
def _printing(*, stderr: bool = False) -> Iterator[Console]:
    """What is printed may go to a file on a full disk."""
    console = _console(stderr=stderr)
    try:
        yield console
    except OSError as error:
        # Python would try to write the rest again on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), console.file.fileno())
        if not stderr:
            say(
                f"Error: the printed output cannot be written ({error.strerror}). "
                "Free some disk space, or send it to another place.",
                "red",
                stderr=True,
            )
        raise typer.Exit(BAD_INPUT) from None


def say(text: str, style: str = "", *, stderr: bool = False) -> None:
    with _printing(stderr=stderr) as console:
        console.print(Text(text, style), soft_wrap=True)


def say_wrapped(title: str, parts: Sequence[tuple[str, str]]) -> None:
    """One paragraph of texts with their styles. In a file it stays one line, so that it can be searched."""
    text = Text(" ").join([Text(f"{title}:", "bold"), *(Text(*part) for part in parts)])
    with _printing() as console:
        console.print(text, soft_wrap=not console.is_terminal)


def show(title: str, view: "Readable") -> None:
    from rich import box
    from rich.table import Table

    if not view.rows:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, numeric in zip(view.headers, view.numeric, strict=True):
        table.add_column(Text(header), justify="right" if numeric else "left", overflow="fold")
    for row in view.rows:
        table.add_row(*map(Text, row))
    say(f"\n{title}", "bold")
    with _printing() as console:
        console.print(table)
    if view.left_out:
        say(f"... and {view.left_out} more", "dim")


def _plain_progress(title: str) -> Callable[[int, int], None]:
    """For a log file: a line when a step starts, and then one every few seconds."""
    say(f"{title} ...", stderr=True)
    last_s = time.monotonic()

    def update(done: int, total: int) -> None:
        nonlocal last_s
        if time.monotonic() - last_s >= _BETWEEN_LINES_S:
            last_s = time.monotonic()
            say(f"{title}: {done:,} of {total:,}", stderr=True)

    return update


@contextmanager
def progress_bars() -> Iterator["Progress"]:
    from rich.progress import BarColumn, MofNCompleteColumn, TextColumn, TimeElapsedColumn
    from rich.progress import Progress as Bars

    console = _console(stderr=True)
    if not console.is_terminal:
        yield _plain_progress
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Bars(*columns, console=console, transient=True) as bars:

        def start(title: str) -> Callable[[int, int], None]:
            for earlier in bars.task_ids:
                bars.remove_task(earlier)
            task = bars.add_task(title, total=None)
            return lambda done, total: bars.update(task, completed=done, total=total)

        yield start


@contextmanager
def reporting() -> Iterator[None]:
    """Print warnings plainly, and turn bad input or a full disk into a message and exit code 2."""
    from ..study import InputError, StudyWarning
    from ..study.storage.folders import needing_room

    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}", "yellow", stderr=True)
        try:
            with needing_room():
                yield
        except InputError as error:
            for line in str(error).splitlines():
                say(f"Error: {line}", "red", stderr=True)
            raise typer.Exit(BAD_INPUT) from None
        except KeyboardInterrupt:
            say(
                "Interrupted. Run the same command with --resume to go on from what was saved.",
                "yellow",
                stderr=True,
            )
            raise typer.Exit(INTERRUPTED) from None
        except MemoryError:
            say("Error: out of memory. Use a smaller model, or fewer samples or workers.", "red", stderr=True)
            raise typer.Exit(BAD_INPUT) from None

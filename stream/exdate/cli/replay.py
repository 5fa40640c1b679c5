from contextlib import ExitStack, closing
from datetime import date, datetime
from pathlib import Path
from typing import Annotated

from typer import Exit, Option

from exdate.cli.listing import Selection, show_positions, with_selection
from exdate.cli.options import FormatOption, with_settings
from exdate.cli.output import Format, progress, warn
from exdate.cli.reading import with_hints
from exdate.cli.trials import Trials
from exdate.clock import INDIA
from exdate.collector import relax_collector
from exdate.errors import ExdateError
from exdate.log.reader import Reader
from exdate.ops.replay import Replay, Scope, waiting_symbols
from exdate.ops.shadow import Shadow
from exdate.readers import Hints
from exdate.settings import Settings


@with_settings
@with_hints
@with_selection
def replay(
    settings: Settings,
    selection: Selection,
    hints: Hints,
    date: Annotated[
        str | None,
        Option(metavar="DATE", help="The book at the end of this business date, as corrected."),
    ] = None,
    before: Annotated[
        bool,
        Option("--before/--after", help="With --date: before or after that evening's adjustment."),
    ] = False,
    time: Annotated[
        str | None,
        Option(
            "--time",
            "--at",
            metavar="TIME",
            help="The book as it was then, such as 2022-06-29T18:00. India's time unless it says.",
        ),
    ] = None,
    trial_files: Annotated[
        list[Path] | None,
        Option("--with", metavar="FILE", help="Try these corrections. They are not sent."),
    ] = None,
    into: Annotated[
        str | None, Option(metavar="PREFIX", help="Also publish to this prefix's output topics.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Rebuild the book from the journal, and print it as `positions` does."""
    if before and date is None:
        raise ExdateError("--before needs --date")
    if into is not None and selection != Selection(selection.symbol):
        raise ExdateError("--into publishes whole symbols: leave out --cm, --tm and --client")
    symbols = [selection.symbol] if selection.symbol else None
    scope = Scope(symbols, None if time is None else _moment(time), hints.date, before)
    relax_collector()
    trials = Trials(trial_files or (), hints, settings.window, selection.symbol)
    records: dict[str, list[bytes]] = {}
    waiting: dict[str, str] = {}
    with ExitStack() as stack:
        reader = stack.enter_context(Reader(settings))
        run = Replay(reader, scope, stack.enter_context(progress("Messages replayed")))
        shadow = None
        if into is not None:
            shadow = stack.enter_context(closing(Shadow(reader, into, symbols)))
        for replayed in run.partitions(trials.entries, audited=shadow is not None):
            trials.refuse(replayed.refused_trials)
            waiting |= waiting_symbols(replayed.books, scope.date)
            for symbol, book in replayed.books.items():
                records[symbol] = [record for _, record in book.positions()]
            if shadow:
                shadow.publish(replayed)
            replayed.books.clear()
    held = show_positions(records, (), format, selection)
    for symbol, reason in sorted(waiting.items()):
        warn(f"{symbol} is waiting: {reason}")
    if shadow:
        warn(f"Published {shadow.written:,} changes under {into}.")
    raise Exit(1 if held or waiting or trials.problems else 0)


def _moment(text: str) -> datetime:
    try:
        date.fromisoformat(text)
    except ValueError:
        pass
    else:
        raise ExdateError(f"--time: {text} has no time of day. For a business date, use --date.")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ExdateError(f"--time: {text!r} should be like 2022-06-29T18:00:00") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=INDIA)

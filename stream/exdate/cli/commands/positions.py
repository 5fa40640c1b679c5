from typer import Exit

from exdate.cli.options import FormatOption, with_settings
from exdate.cli.printing.book_tables import Selection, show_positions, with_selection
from exdate.cli.printing.formats import Format, progress, warn
from exdate.kafka.reader import Reader
from exdate.ops.status.live_book import live_book
from exdate.settings import Settings


@with_settings
@with_selection
def positions(
    settings: Settings, selection: Selection, format: FormatOption = Format.TABLE
) -> None:
    """Print the live book."""
    with Reader(settings) as reader, progress("Records read") as meter:
        book = live_book(reader, [selection.symbol] if selection.symbol else None, meter)
    records = {symbol: found.values() for symbol, found in book.positions.items()}
    troubled = show_positions(records, book.states.values(), format, selection)
    for place in book.unreadable:
        warn(f"{place}: not a record of the book; run `exdate reconcile`")
    raise Exit(1 if troubled or book.unreadable else 0)

from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated

from typer import Exit, Option

from exdate.cli.flags import read_flag
from exdate.cli.options import CmOption, FormatOption, TmOption, with_settings
from exdate.cli.printing.book_tables import tell
from exdate.cli.printing.formats import Format, Record, printable, progress, show
from exdate.errors import ExdateError
from exdate.kafka.reader import Reader
from exdate.ops.audit import explain as histories
from exdate.ops.audit.evidence import HOLDER
from exdate.ops.audit.explain import History
from exdate.ops.replay.rebuilding import Replay, Scope
from exdate.ops.status.concerns import concerns
from exdate.ops.status.standing import Standing
from exdate.readers.dates import read_date
from exdate.readers.numbers import read_number
from exdate.runtime.collector import relax_collector
from exdate.settings import Settings

_COLUMNS = ("symbol", *HOLDER, "date", "event", "old_strike", "strike", "quantity", "text")


class Instrument(StrEnum):
    FUT = "FUT"
    CE = "CE"
    PE = "PE"


@with_settings
def explain(
    settings: Settings,
    symbol: Annotated[str, Option(help="The position's symbol.")],
    client: Annotated[str, Option(help="The position's client.")],
    cm: CmOption = None,
    tm: TmOption = None,
    instrument: Annotated[
        Instrument | None, Option(case_sensitive=False, help="Only this instrument.")
    ] = None,
    expiry: Annotated[str | None, Option(metavar="DATE", help="Only this expiry.")] = None,
    strike: Annotated[
        str | None, Option(metavar="RUPEES", help="Only this strike, old or new.")
    ] = None,
    format: FormatOption = Format.TABLE,
) -> None:
    """Give a position's history: each trade, close and adjustment, with the arithmetic."""
    symbol = symbol.strip().upper()
    if not symbol.isascii():
        raise ExdateError(f"--symbol: {symbol!r} is not a symbol")
    expiry = expiry and str(read_flag("--expiry", expiry, read_date))
    strike = strike and f"{read_flag('--strike', strike, read_number):.2f}"
    wanted = dict(zip(HOLDER, (cm, tm, client, instrument, expiry), strict=True))
    relax_collector()
    with Reader(settings) as reader, progress("Messages replayed") as meter:
        found, state = histories.explain(
            Replay(reader, Scope([symbol]), meter),
            symbol,
            lambda contract: all(wanted[name] in (None, contract[name]) for name in HOLDER),
        )
    found = [history for history in found if not strike or strike in history.strikes]
    if not found:
        raise ExdateError(f"the journal has no such position of client {client} in {symbol}")
    if format is Format.TABLE:
        print("\n\n".join("\n".join(map(printable, _lines(symbol, one))) for one in found))
    else:
        show((record for one in found for record in _records(symbol, one)), format, _COLUMNS)
    troubled = tell(concerns({symbol: Standing(state)}, ()))
    rows = [row for one in found for row in one.rows]
    raise Exit(1 if troubled or any(row["held"] or row.get("doubt") for row in rows) else 0)


def _records(symbol: str, history: History) -> Iterator[Record]:
    head = {"type": "history", "symbol": symbol, **history.contract}
    return (head | event for event in history.events)


def _lines(symbol: str, history: History) -> Iterator[str]:
    cm, tm, client, instrument, expiry = history.contract.values()
    strikes = f", strike {', then '.join(history.strikes)}" if history.strikes else ""
    yield f"{symbol} {instrument} {expiry}{strikes}. CM {cm}, TM {tm}, client {client}."
    for event in history.events:
        first, *steps = (
            event["text"].split("; ") if event["event"] == "adjustment" else [event["text"]]
        )
        after = (
            f". Position {event['quantity']}." if event["event"] in ("trade", "position") else ""
        )
        yield f"  {event['date']}  {event['event']:<10}  {first}{after}"
        yield from (f"{'':28}{step}" for step in steps)
    for row in history.rows:
        at = f" at strike {row['strike']}" if row["strike"] else ""
        held = f", held: {row['held']}" if row["held"] else ""
        doubt = f", in doubt: {row['doubt']}" if row.get("doubt") else ""
        yield f"  Now: {row['quantity']}{at}, value {row['value'] or 'not known'}{held}{doubt}"
    if not history.rows:
        yield "  Now: no position"

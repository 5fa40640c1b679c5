"""Why a whole table of positions or trades cannot be used. Every reason is found in one pass."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from operator import itemgetter

from exdate.readers.hints import Hints
from exdate.readers.tables.cells import BLANK
from exdate.readers.tables.contract_names import names_a_contract, names_an_option
from exdate.readers.tables.headers import as_key
from exdate.readers.tables.instruments import MEANINGS
from exdate.readers.tables.table import Table

TYPES = {"TRADE": "trade", "POSITION": "position", "ADJUSTED_POSITION": "position"}
_SELLS = {"S", "SELL", "SOLD", "SHORT"}
SIGNS = dict.fromkeys(("B", "BUY", "BOUGHT", "L", "LONG", "1"), 1) | dict.fromkeys(
    (*_SELLS, "2"), -1
)
TRUE = {"TRUE", "YES", "Y", "1"}
_OF_A_TRADE = {"B", "BUY", "BOUGHT", "1", "S", "SELL", "SOLD", "2"}
_OF_A_CLIENT = re.compile("client|clnt|party|customer|investor|account|acct|ucc")
_OPTIONS = {"CE", "PE", "CALL", "PUT"}
_OF_A_FILL = re.compile(
    r"(?:exch(?:ange)?|unq)?(?:trad(?!ing|er(?!ef|ate))|trd|fill|deal(?!er)|exec|orde?r)"
    r".*(?:idr?|no|num|number|ref|time|dttm|price|rate|qty|quantity|type)"
)
# A word that says so, or a short code that does not look like a cancellation or an amendment.
_MAY_BE_LIVE = re.compile(
    r"ORIGINAL|ACTIVE|CONFIRMED|EXECUTED|COMPLETED?|FILLED|TRADED|APPROVED|ACCEPTED|VALID|NORMAL"
    r"|(?![CXDRM]$|CA?N|CX|CORR|RE?[JV]|DEL|VOID|ANN|MO?D|AM|BUST|FAIL).{1,4}"
)
_HOLDING = (
    *("date", "cm", "tm", "client", "symbol", "instrument", "option_type", "expiry", "strike"),
    *("series", "version"),
)
_SAMPLE_ROWS = 1000


def objections(table: Table, hints: Hints, unused: Mapping[int, str]) -> Iterator[str]:
    """`unused` has the heading of each column that the reader would leave out."""
    has = table.header.columns.keys()
    rows = [cells for _, cells, fault in islice(table.rows(), _SAMPLE_ROWS) if not fault]
    is_named = any(names_a_contract(row[table.column("symbol")].upper()) for row in rows)
    if rows and {"old", "new"} <= {cell.lower() for cell in rows[0]}:
        yield "has Old and New columns; keep one of each pair"
    flagged = ("date", "symbol", "cm", "tm", "client")
    if missing := [name for name in flagged if name not in has and getattr(hints, name) is None]:
        flags = " and ".join(f"--{name}" for name in missing)
        yield f"has no {' or '.join(missing)} column; give {flags}"
    if "expiry" not in has and not is_named:
        yield "has no expiry column"
    if "quantity" not in has and not {"long", "short"} <= has:
        yield "has no quantity (in units) column"
    if not any(row[table.column("type")].upper() in TYPES for row in rows):
        if "id" not in has and (sign := _sign_of_trades(table, rows, is_named)):
            yield (
                f"seems to hold trades, as it has a column {sign!r}, but has no trade id column; "
                "head the ids Trade Id, or add a Type column that says position"
            )
        if "id" in has and "price" not in has and (rows or "type" not in has):
            yield "has trade ids, so it holds trades, but has no price column"
    yield from _meaningful_columns(table, rows, unused)
    yield from _unexplained_statuses(table, hints)


def _sign_of_trades(table: Table, rows: Sequence[list[str]], is_named: bool) -> str | None:
    """Taken for positions, a day's trades would each replace the client's whole holding."""
    has, cells = table.header.columns, table.header.cells
    quantity = as_key(table.heading("quantity" if "quantity" in has else "long"))
    of_fills = [cell.strip()[:40] for cell in cells if _OF_A_FILL.fullmatch(as_key(cell))]
    if re.search("net|position|lo?ng", quantity):
        # A position file may give the day's traded quantity or price, but no one trade's number.
        return next(
            (c for c in of_fills if re.search("(idr?|no|num|number|ref)$", as_key(c))), None
        )
    side = "side" if "side" in has else "type"
    is_bought = any(row[table.column(side)].upper() in _OF_A_TRADE for row in rows)
    if quantity.startswith("buy"):
        side, is_bought = "long", True
    is_repeated = len({*map(itemgetter(*map(table.column, _HOLDING)), rows)}) < len(rows)
    is_a_brokers = is_named or "client" not in has
    is_timed = "time" in map(as_key, cells)
    is_priced_on_a_day = "price" in has and "trad" in as_key(table.heading("date"))
    # A position file can have any one of these signs.
    if is_bought + is_priced_on_a_day + (is_a_brokers or is_repeated or is_timed) > 1:
        return table.heading(side if is_bought else "date")
    return next(iter(of_fills), None)


def _meaningful_columns(
    table: Table, rows: Sequence[list[str]], unused: Mapping[int, str]
) -> Iterator[str]:
    """Without one of these, a table would still seem to make sense."""
    has, quantity = table.header.columns, table.column("quantity")
    futures = [row for row in rows if _is_a_future_by_default(table, row)]
    for index, heading in unused.items():
        words = {row[index].upper() for row in rows} - BLANK
        unsigned = {row[index].upper() for row in rows if row[quantity][:1].isdigit()}
        of_futures = {row[index].upper() for row in futures}
        has_options = of_futures & _OPTIONS or any(
            names_an_option(word) and re.search(r"[A-Z]{2}.*\d\d.*(?:[CP]E|CALL|PUT)\b", word[:64])
            for word in of_futures
        )
        if "side" not in has and unsigned & _SELLS and words <= SIGNS.keys():
            holds, remedy = "buys and sells", "head it Side"
        elif has_options:
            holds = "option types"
            remedy = "head it Option Type and the strikes Strike, or Symbol if it has whole names"
        elif "id" in has and words & {"CANCELLED", "CANCELED", "REJECTED"}:
            holds, remedy = "the status of trades", "head it Trade Status"
        elif "client" not in has and len(words) > 1 and _OF_A_CLIENT.match(as_key(heading)):
            holds, remedy = "several clients", "head it Client"
        else:
            continue
        yield f"column {index + 1}, {heading!r}, seems to hold {holds}; {remedy}, or remove it"


def _is_a_future_by_default(table: Table, row: list[str]) -> bool:
    if names_a_contract(row[table.column("symbol")].upper()):
        return False
    kinds = (row[table.column(field)].upper() for field in ("instrument", "option_type", "type"))
    has_no_strike = not re.search("[1-9]", row[table.column("strike")])
    return "strike" not in table.header.columns or (has_no_strike and not MEANINGS.keys() & kinds)


def statuses_in(table: Table) -> Iterator[str]:
    """Of each trade that no Cancelled column already withdraws."""
    status, cancelled = table.column("status"), table.column("cancelled")
    for _, row, fault in table.rows():
        if not fault and row[cancelled].upper() not in TRUE:
            yield row[status].upper()[:20]


def _unexplained_statuses(table: Table, hints: Hints) -> Iterator[str]:
    """What the codes mean is not published. One that every row has cannot set any apart."""
    if not {"status", "id"} <= table.header.columns.keys():
        return
    counts = Counter(statuses_in(table))
    unknown = [code for code in counts if code not in BLANK and code not in hints.trade_statuses]
    if unknown and (len(counts) > 1 or not _MAY_BE_LIVE.fullmatch(unknown[0])):
        listed = ", ".join(f"{code} ({counts[code]:,})" for code in unknown[:10])
        yield (
            f"it is not known which trades stand, as {table.heading('status')} has {listed}; for "
            f"each, give --trade-status {unknown[0]}=live or --trade-status {unknown[0]}=cancelled"
        )

"""NSE's fo_mktlots.csv: each symbol's lot, by month of expiry."""

from exdate.errors import ExdateError
from exdate.readers.dates import month_number
from exdate.readers.found import Found, Unreadable
from exdate.readers.hints import Hints
from exdate.readers.tables.cells import Cells
from exdate.readers.tables.headers import LOT_MONTH
from exdate.readers.tables.table import Table

# By symbol and by month, written as 2021-02.
Lots = dict[tuple[str, str], int]


def read_lots(table: Table, lots: Lots) -> list[Found]:
    """Add the table's lots to `lots`, and return the rows that could not be read."""
    cells = Cells(table, Hints(decimal_mark="."))
    months = {i: month for i, text in enumerate(table.header.cells) if (month := _month(text))}
    problems = []
    for line, row, fault in table.rows():
        symbol = row[table.column("symbol")].upper()
        # The header comes again between the indices and the stocks.
        if symbol == "SYMBOL":
            continue
        try:
            if fault:
                raise Unreadable(fault)
            found = {month: cells.count("lot", row[index]) for index, month in months.items()}
        except Unreadable as error:
            problems.append(table.problem(line, row, error))
            continue
        for month, lot in found.items():
            if lot and (other := lots.setdefault((symbol, month), lot)) != lot:
                raise ExdateError(
                    f"{table.name}, line {line}: the lot of {symbol} for {month} is {lot}, "
                    f"but was given before as {other}; give one file of lots at a time"
                )
    return problems


def _month(heading: str) -> str | None:
    """From FEB-21, or from the date that a spreadsheet makes of it."""
    if not (found := LOT_MONTH.fullmatch(heading.strip())):
        return None
    if found[1]:
        return f"20{found[2]}-{month_number(found[1]):02}"
    return f"20{found[3]}-{found[4]}"

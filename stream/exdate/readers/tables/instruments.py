"""The many names of a future, a call and a put."""

from exdate.readers.found import Unreadable
from exdate.readers.tables.cells import BLANK

_OPTION = "an option"
_NAMES = {
    "FUT": "FUT FUTSTK FUTIDX FUTIVX STF IDF FUTURE FUTURES F FF XX",
    "CE": "CE CA C CALL CALLS",
    "PE": "PE PA P PUT PUTS",
    _OPTION: "OPT OPTSTK OPTIDX STO IDO OPTION OPTIONS",
}
MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names.split()}


def read_instrument(names: tuple[str, ...], has_strike: bool) -> str:
    """FUT, CE or PE, from the cells that say which. A row that says nothing is a future."""
    given = [name for name in names if name.upper() not in BLANK]
    for name in given:
        if name.upper() not in MEANINGS:
            raise Unreadable(f"instrument: {name[:40]!r} is not FUT, CE or PE")
    meanings = {MEANINGS[name.upper()] for name in given}
    if meanings <= {_OPTION} and (meanings or has_strike):
        raise Unreadable("instrument: an option needs its type, CE or PE")
    if meanings <= {"FUT"}:
        return "FUT"
    if meanings - {_OPTION} not in ({"CE"}, {"PE"}):
        raise Unreadable(f"instrument: {' and '.join(given)} contradict each other")
    return "CE" if "CE" in meanings else "PE"

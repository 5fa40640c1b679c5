"""Messages that put something in every panel of the console."""

from tests.messages_for import BONUS, EX, action, close, expiry_change, position, rename, trade

CIRCULAR = "MCCIL/EDS/2219/2022"
MARKUP = "<img src=x onerror=alert(1)>"
CLIENTS = 30
DESK = "Desk #1 & Co"

MESSAGES = [
    trade(),
    *(position(-6500, "118", client=f"C{n:02}") for n in range(CLIENTS)),
    action(BONUS | {"held": 1}, CIRCULAR),
    close(),
    # One is adjusted, and one is held.
    position(symbol="M&M"),
    position(100, "118", symbol="M&M", client=MARKUP),
    action(id=f"a/b?c#{MARKUP}", symbol="M&M"),
    close(symbol="M&M"),
    # Waits for its close.
    action(id="W", symbol="ITC"),
    trade(symbol="ITC", date=EX),
    # Announced, on a symbol that is held and on one that is not.
    position(symbol="TCS"),
    close(symbol="TCS"),
    action(id="N", symbol="TCS", status="announced", last_cum_date=EX, ex_date="2022-07-01"),
    action(id="N", symbol="SBIN", status="announced", ex_date="2022-07-02"),
    # One client's positions: in a symbol that waits, with a moved expiry, renamed, and ended.
    *(position(symbol=symbol, client=DESK) for symbol in ("ITC", "KAVERI", "TAPI")),
    position(-6500, "118", symbol="NARMADA", client=DESK),
    expiry_change(symbol="KAVERI"),
    rename("NARMADAIND", symbol="NARMADA"),
    action({"kind": "merger"}, "M1", symbol="TAPI"),
    *(close(symbol=symbol) for symbol in ("KAVERI", "NARMADA", "TAPI")),
    b"<script>alert(1)</script>\xff",
]
# The wrong ratio is put right, and then a second source agrees.
REVISION = [action(id=CIRCULAR, version=2), action(id="NSE/1")]

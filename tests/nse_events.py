"""NSE's real adjustments as messages, with the strikes and lots that the exchange listed."""

import json

from tests.messages_for import action, position


def load(shared_data):
    """The messages, and the expected strike and lot by symbol and client."""
    lines = (shared_data / "nse-adjustments.jsonl").read_text().splitlines()
    assert len(lines) == 62
    messages, expected = [], {}
    for number, event in enumerate(map(json.loads, lines)):
        # Each event is a symbol of its own, since one symbol's events share contracts.
        symbol, cum = f"{event['symbol']}-{number}", event["last_cum_date"]
        dates = {"last_cum_date": cum, "ex_date": event["ex_date"]}
        messages += [action(t, t["kind"], symbol=symbol, **dates) for t in event["terms"]]
        for listed in event["expiries"]:
            for old, new in listed["strikes"].items():
                client = f"{listed['expiry']} {old}"
                contract = {"symbol": symbol, "expiry": listed["expiry"], "date": cum}
                messages.append(position(-3 * listed["old_lot"], old, client=client, **contract))
                expected[symbol, client] = new, listed["new_lot"]
        lots = [{"expiry": e["expiry"], "lot": e["old_lot"]} for e in event["expiries"]]
        figures = {"underlying": event["underlying"], "expiries": lots}
        messages.append({"type": "close", "symbol": symbol, "date": cum, **figures})
    assert len(expected) == 3535
    return messages, expected


def assert_as_listed(positions, expected):
    assert {(p["symbol"], p["client"]) for p in positions} == expected.keys()
    for found in positions:
        strike, lot = expected[found["symbol"], found["client"]]
        assert (found["strike"], found["held"]) == (strike, None), found
        # The lot is unknown where a routine revision hid it.
        assert found["quantity"] == -3 * (lot or found["lot"]) == -3 * found["lot"], found

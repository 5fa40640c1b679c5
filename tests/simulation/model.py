"""The rules again, as plainly as they can be written, sharing no code with the product.

It keeps every message and computes everything from the first date each time it is asked.
"""

from collections import Counter
from fractions import Fraction

from tests.simulation.arithmetic import new_strike, number, recipe, rounded
from tests.simulation.checks import Checks


def identity(m):
    kind = m["type"]
    if kind == "trade":
        return kind, m["date"], m["id"]
    if kind == "position":
        return kind, m["date"], *contract(m), m.get("series", "unnamed")
    if kind == "overrule":
        return kind, m["date"], m["what"], m.get("expiry"), number(m.get("strike"))
    return kind, m["id"] if kind == "action" else m["date"]


def contract(m):
    return m["cm"], m["tm"], m["client"], m["instrument"], m["expiry"], number(m.get("strike"))


def version(m):
    return m.get("version", 1)


class Model:
    """One symbol."""

    def __init__(self, window=5):
        self.window = window
        self.seen = {}
        self.current = {}
        self.floor = self.unchecked_until = ""

    def was_of_the_first_release(self):
        """It kept nothing of settled dates to doubt, nor to hold the next close against."""
        if self.floor:
            self.unchecked_until = min(date for date in self.closes() if date > self.floor)

    def offer(self, m):
        """The reason for rejecting it, or None."""
        if self.is_late(m):
            return "too_late"
        parts = [m | {"expiries": []} if m["type"] == "listing" and m.get("cancelled") else m]
        if m["type"] == "close":
            # The close and its listing each have their own versions.
            parts = [{name: value for name, value in m.items() if name != "listing"}]
            if "listing" in m or m.get("cancelled"):
                listing = {"cancelled": True} if m.get("cancelled") else m["listing"]
                parts.append(
                    {"type": "bhavcopy", "date": m["date"], "version": version(m)} | listing
                )
        for part in parts:
            if self.seen.setdefault((identity(part), version(part)), part) != part:
                return "conflict"
        counts = [self.accept(part) for part in parts]
        closed = sorted(self.closes()) if m["type"] not in ("trade", "position") else []
        was_confirmed = m["type"] != "action" or self.touches_a_confirmed(m)
        if any(counts) and was_confirmed and len(closed) > self.window and not self.waiting():
            spans = [(cum, ex) for cum, ex, _ in self.events() if self.can_be_checked(cum)]
            for date in closed[: -self.window]:
                if not any(cum <= date < ex for cum, ex in spans):
                    self.floor = max(self.floor, date)
        return None

    def touches_a_confirmed(self, m):
        return m["status"] == "confirmed" or (self.replaced or m)["status"] == "confirmed"

    def is_late(self, m):
        known = self.current.get(identity(m))
        is_news = not known or version(m) > version(known)
        if m["type"] == "overrule":
            return known and is_news and m["date"] <= self.floor
        if m["type"] != "action":
            return m["date"] <= self.floor
        if not is_news:
            return False
        if min(m["last_cum_date"], (known or m)["last_cum_date"]) <= self.floor:
            return True
        settled = [ex for cum, ex, _ in self.events() if cum <= self.floor]
        return m["status"] == "confirmed" and m["last_cum_date"] < max(settled, default="")

    def accept(self, m):
        known = self.replaced = self.current.get(identity(m))
        if counts := not known or version(m) > version(known):
            self.current[identity(m)] = m
        return counts

    def of(self, kind):
        return [m for key, m in self.current.items() if key[0] == kind]

    def standing(self, kind):
        return [m for m in self.of(kind) if not m.get("cancelled")]

    def closes(self):
        return {m["date"]: m for m in self.standing("close")}

    def latest(self):
        dated = self.of("trade") + self.of("position") + self.standing("close")
        return max((m["date"] for m in dated), default="")

    def events(self):
        """The last cum date, the ex-date and the actions, of each group that overlaps."""
        groups = []
        for action in (a for a in self.of("action") if a["status"] == "confirmed"):
            touching = [g for g in groups if any(overlap(action, other) for other in g)]
            groups = [g for g in groups if g not in touching]
            groups.append([action, *(other for g in touching for other in g)])
        return sorted(
            (max(a["last_cum_date"] for a in g), max(a["ex_date"] for a in g), g) for g in groups
        )

    def can_be_checked(self, cum):
        return any(m["date"] <= cum for m in self.standing("listing") + self.standing("bhavcopy"))

    def waiting(self):
        latest, closes = self.latest(), self.closes()
        for cum, _, actions in self.events():
            first = min(a["last_cum_date"] for a in actions)
            if (first in closes or first < latest) and not recipe(actions, closes.get(cum)):
                return True
        return bool(Checks(self).contradictions)

    def book(self):
        """The rows by key, the adjustments that stand, and the dates of the book's doubts."""
        closes, checks = self.closes(), Checks(self)
        changes = checks.changes()
        by_date = {}
        for m in self.of("trade") + self.of("position"):
            by_date.setdefault(m["date"], []).append(m)
        state = State()
        for date in sorted({*by_date, *closes, *changes, *checks.dates_to_watch()}):
            today = by_date.get(date, [])
            for m in today:
                if m["type"] == "trade" and not m.get("cancelled"):
                    state.trade(m)
            state.tidy()
            state.positions([m for m in today if m["type"] == "position"])
            state.tidy()
            checks.look_at(date, state)
            if date in closes:
                state.close(closes[date])
            if date in changes:
                state.adjust(*changes[date])
            state.tidy()
        rows = {key: (*visible(row), checks.doubts(key, row)) for key, row in state.rows.items()}
        return rows, state.trail, checks.book_doubts()


def overlap(a, b):
    return a["last_cum_date"] < b["ex_date"] and b["last_cum_date"] < a["ex_date"]


def visible(row):
    names = ("quantity", "value", "carried_quantity", "carried_value", "carried_price", "lot")
    return *(row[name] for name in names), row["held"]


def carried(quantity, value, price, lot):
    return {
        "quantity": quantity,
        "value": value,
        "carried_quantity": quantity,
        "carried_value": value,
        "carried_price": price,
        "lot": lot,
        "held": False,
        "becomes": None,
        "unlisted": False,
    }


class State:
    """Rows are keyed by cm, tm, client, instrument, expiry, strike and series."""

    def __init__(self):
        self.rows, self.series, self.lots, self.trail = {}, None, {}, Counter()

    def row(self, key):
        return self.rows.setdefault(key, carried(0, 0, None, self.lots.get(key[4])))

    def tidy(self):
        self.rows = {
            key: row
            for key, row in self.rows.items()
            if row["quantity"] or row["carried_quantity"] or row["value"] != 0
        }

    def trade(self, m):
        row = self.row((*contract(m), self.series))
        row["quantity"] += m["quantity"]
        if row["value"] is not None:
            row["value"] += m["quantity"] * number(m["price"])

    def positions(self, messages):
        before = {key: dict(row) for key, row in self.rows.items()}
        for m in sorted(
            messages, key=lambda m: (version(m), "series" not in m, m.get("series") or "")
        ):
            series = m.get("series", self.series)
            if series is None and m["quantity"] and (*contract(m), None) not in before:
                series = self.series
            key, quantity, value = (*contract(m), series), m["quantity"], 0
            if m["instrument"] == "FUT" and quantity:
                value = quantity * number(m["price"]) if "price" in m else None
            if series == self.series:
                for other in [k for k, row in before.items() if row["becomes"] == key]:
                    self.rows.pop(other, None)
                    before[other]["becomes"] = None
                self.row(key).update(quantity=quantity, value=value)
            elif quantity:
                future = (*contract(m), self.series) if m["instrument"] == "FUT" else None
                old = self.rows.get(key, {"lot": None, "held": True, "becomes": future})
                kept = {name: old.get(name) for name in ("held", "becomes", "unlisted")}
                self.rows[key] = carried(quantity, value, None, old["lot"]) | kept
            else:
                self.rows.pop(key, None)

    def close(self, m):
        self.closed = m["date"]
        self.lots = {e["expiry"]: e.get("lot") for e in m["expiries"]}
        prices = {e["expiry"]: number(e.get("settlement")) for e in m["expiries"]}
        for key, row in list(self.rows.items()):
            instrument, expiry, _, series = key[3:]
            if expiry <= m["date"]:
                if not (row["unlisted"] and row["quantity"]):
                    del self.rows[key]
            elif series == self.series and not row["quantity"]:
                del self.rows[key]
            elif series == self.series:
                price, value = None, 0
                if instrument == "FUT":
                    price = prices.get(expiry)
                    value = row["quantity"] * price if price else row["value"]
                self.rows[key] = carried(row["quantity"], value, price, self.lots.get(expiry))
                self.rows[key]["unlisted"] = row["unlisted"]

    def adjust(self, ex_date, how):
        old_series, self.series = self.series, ex_date
        old_lots, self.lots = self.lots, {}
        if not how:
            return
        # Those that were kept past their expiry stay as they are.
        kept = {key: row for key, row in self.rows.items() if key[4] <= self.closed}
        old_rows, self.rows = {k: row for k, row in self.rows.items() if k not in kept}, kept
        if "ends" in how:
            for key, row in old_rows.items():
                self.trail[key, row["quantity"], row["value"], key, 0, 0] += 1
            return
        tick, dividend = how.get("tick", Fraction(1, 20)), how.get("dividend", 0)
        for expiry, lot in old_lots.items():
            self.lots[expiry] = (lot and rounded(lot / how["times"], 1)) or None
        self.lots |= {name[1]: lot for name, lot in how.items() if name[0] == "lot"}

        def moved(key):
            if key[5] is None:
                return *key[:6], ex_date
            strike = new_strike(how, key[5])
            return strike and (*key[:5], strike, ex_date)

        for key, row in old_rows.items():
            if key[6] != old_series:
                if row["becomes"] and row["becomes"][6] == old_series:
                    row["becomes"] = moved(row["becomes"])
                self.rows[key] = row
                continue
            new_key, lot, new_lot = moved(key), row["lot"], self.lots.get(key[4])
            quantity, price, value = row["quantity"], None, 0
            fine = new_key is not None
            if how["ratio"] or (lot and lot != new_lot):
                fine = fine and lot and new_lot and quantity % lot == 0
                quantity = fine and quantity // lot * new_lot
            if fine and key[3] == "FUT":
                price = (row["carried_price"] or 0) - dividend
                value = row["quantity"] * price
                price = rounded(price * how["times"], tick) if how["ratio"] else price
                fine = price > 0
            if not fine:
                self.rows[key] = row | {"held": True, "becomes": new_key}
                continue
            self.trail[key, row["quantity"], row["value"], new_key, quantity, value] += 1
            twin = self.rows.get(new_key, {"quantity": 0, "unlisted": True})
            self.rows[new_key] = carried(quantity + twin["quantity"], value, price, new_lot)
            self.rows[new_key]["unlisted"] = row["unlisted"] and (
                twin["unlisted"] or not twin["quantity"]
            )

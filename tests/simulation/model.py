"""The rules again, as plainly as they can be written, sharing no code with the product.

It keeps every message and computes everything from the first date each time it is asked.
"""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction


def number(text):
    return None if text is None else Fraction(Decimal(text))


def identity(m):
    if m["type"] == "trade":
        return "trade", m["date"], m["id"]
    if m["type"] == "position":
        return "position", m["date"], *contract(m), m.get("series", "unnamed")
    return m["type"], m["id"] if m["type"] == "action" else m["date"]


def contract(m):
    return m["cm"], m["tm"], m["client"], m["instrument"], m["expiry"], number(m.get("strike"))


def version(m):
    return m.get("version", 1)


def rounded(amount, step):
    return math.floor(amount / step + Fraction(1, 2)) * step


class Model:
    """One symbol."""

    def __init__(self, window=5):
        self.window = window
        self.seen = {}
        self.current = {}
        self.floor = ""

    def offer(self, m):
        """The reason for rejecting it, or None."""
        known = self.current.get(identity(m))
        if m["type"] != "action":
            if m["date"] <= self.floor:
                return "too_late"
        elif not known or version(m) > version(known):
            if min(m["last_cum_date"], (known or m)["last_cum_date"]) <= self.floor:
                return "too_late"
            settled = [ex for cum, ex, _ in self.events() if cum <= self.floor]
            if m["status"] == "confirmed" and m["last_cum_date"] < max(settled, default=""):
                return "too_late"
        if self.seen.setdefault((identity(m), version(m)), m) != m:
            return "conflict"
        self.accept(m)
        closed = sorted(self.closes()) if m["type"] in ("action", "close") else []
        if len(closed) > self.window and not self.waiting():
            self.floor = max(self.floor, closed[-self.window - 1])
        return None

    def accept(self, m):
        known = self.current.get(identity(m))
        if not known or version(m) > version(known):
            self.current[identity(m)] = m

    def of(self, kind):
        return [m for key, m in self.current.items() if key[0] == kind]

    def closes(self):
        return {m["date"]: m for m in self.of("close")}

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

    def waiting(self):
        latest = max((m.get("date", "") for m in self.current.values()), default="")
        closes = self.closes()
        for cum, _, actions in self.events():
            first = min(a["last_cum_date"] for a in actions)
            if (first in closes or first < latest) and not recipe(actions, closes.get(cum)):
                return True
        return False

    def book(self):
        """The rows by key, and the adjustments that stand."""
        closes, events = self.closes(), {cum: (ex, group) for cum, ex, group in self.events()}
        by_date = {}
        for m in self.of("trade") + self.of("position"):
            by_date.setdefault(m["date"], []).append(m)
        state = State()
        for date in sorted({*by_date, *closes, *events}):
            today = by_date.get(date, [])
            for m in today:
                if m["type"] == "trade" and not m.get("cancelled"):
                    state.trade(m)
            state.tidy()
            state.positions([m for m in today if m["type"] == "position"])
            state.tidy()
            if date in closes:
                state.close(closes[date])
            if date in events:
                ex, actions = events[date]
                state.adjust(ex, recipe(actions, closes.get(date)))
            state.tidy()
        return {key: visible(row) for key, row in state.rows.items()}, state.trail


def overlap(a, b):
    return a["last_cum_date"] < b["ex_date"] and b["last_cum_date"] < a["ex_date"]


def recipe(actions, close):
    """How to adjust, or None when it cannot be done."""
    if not close:
        return None
    said = {}
    for a in actions:
        terms = a["terms"]
        kind = terms["kind"]
        facts = {"dates": (a["last_cum_date"], a["ex_date"]), "tick": number(a.get("tick"))}
        facts |= {("lot", expiry): lot for expiry, lot in a.get("lots", {}).items()}
        facts |= {("strike", number(k)): number(v) for k, v in a.get("strikes", {}).items()}
        if kind == "bonus":
            facts[kind] = 1 + Fraction(terms["new"], terms["held"])
        elif kind == "split":
            facts[kind] = Fraction(terms["after"], terms["before"])
        elif kind == "rights":
            facts[kind] = Fraction(terms["new"], terms["new"] + terms["held"]), terms["price"]
            facts["factor"] = number(a.get("factor"))
        elif kind == "dividend":
            facts[kind] = number(terms["amount"])
        else:
            facts["ends"] = True
        for name, fact in facts.items():
            if fact is not None and said.setdefault(name, fact) != fact:
                return None
    price = number(close.get("underlying"))
    if "ends" in said:
        return price and said
    said["ratio"] = bool({"bonus", "split", "rights"} & set(said))
    said["times"] = Fraction(1) / said.get("bonus", 1) / said.get("split", 1)
    if "rights" in said:
        if not price and "factor" not in said:
            return None
        share, issue = said["rights"]
        said["times"] *= said.get("factor") or rounded(
            (price - (price - number(issue)) * share) / price, Fraction(1, 10**6)
        )
    return said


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
                kept = {"held": old["held"], "becomes": old["becomes"]}
                self.rows[key] = carried(quantity, value, None, old["lot"]) | kept
            else:
                self.rows.pop(key, None)

    def close(self, m):
        self.lots = {e["expiry"]: e.get("lot") for e in m["expiries"]}
        prices = {e["expiry"]: number(e.get("settlement")) for e in m["expiries"]}
        for key, row in list(self.rows.items()):
            instrument, expiry, _, series = key[3:]
            if expiry <= m["date"] or (series == self.series and not row["quantity"]):
                del self.rows[key]
            elif series == self.series:
                price, value = None, 0
                if instrument == "FUT":
                    price = prices.get(expiry)
                    value = row["quantity"] * price if price else row["value"]
                self.rows[key] = carried(row["quantity"], value, price, self.lots.get(expiry))

    def adjust(self, ex_date, how):
        old_series, self.series = self.series, ex_date
        old_lots, self.lots = self.lots, {}
        if not how:
            return
        old_rows, self.rows = self.rows, {}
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
            strike = how.get(("strike", key[5]), rounded((key[5] - dividend) * how["times"], tick))
            return (*key[:5], strike, ex_date) if strike > 0 else None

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
            twin = self.rows.get(new_key, {"quantity": 0})
            self.rows[new_key] = carried(quantity + twin["quantity"], value, price, new_lot)

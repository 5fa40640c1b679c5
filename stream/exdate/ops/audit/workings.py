"""Actions and adjustments in the words of a circular."""

import re
from collections.abc import Iterator
from fractions import Fraction

from exdate.messages import (
    Action,
    ActionState,
    Bonus,
    Dividend,
    ExpiryChange,
    Rename,
    Rights,
    Split,
)
from exdate.messages.money import to_text, to_units
from exdate.ops.trail import Line
from exdate.rules.adjustment import Arithmetic
from exdate.rules.factors import factor_text, nearest

# The `source` of an action that was read from a circular.
_CIRCULAR = re.compile(r"circular (?P<number>.+?)(?P<issued> of \d{4}-\d\d-\d\d)?")


def headline(action: Action) -> str:
    terms = action.terms
    if isinstance(terms, Bonus):
        return f"bonus {terms.new}:{terms.held}"
    if isinstance(terms, Split):
        kind = "split" if terms.after > terms.before else "consolidation"
        return f"{kind} of {terms.before} into {terms.after}"
    if isinstance(terms, Rights):
        return f"rights {terms.new}:{terms.held} at {terms.price:f}"
    if isinstance(terms, Rename):
        return f"rename to {terms.to}"
    if isinstance(terms, ExpiryChange):
        moves = (f"{old} to {new}" for old, new in sorted(terms.expiries.items()))
        return f"change of expiry from {' and '.join(moves)}"
    return f"dividend of {terms.amount:f}" if isinstance(terms, Dividend) else terms.kind


def citation(action: Action) -> str:
    """Its id, version and source. A source that repeats the id adds only its date."""
    version = f" version {action.version}" if action.version > 1 else ""
    read = _CIRCULAR.fullmatch(action.source or "")
    if read and f"{action.id}/".startswith(f"{read['number']}/"):
        return f"circular {action.id}{read['issued'] or ''}{version and f',{version}'}"
    return f"circular {action.id}{version}" + (f" ({action.source})" if action.source else "")


def title(state: ActionState) -> str:
    factor = f", factor {state.factor}" if state.factor else ""
    return f"{state.symbol}: {headline(state.action)}{factor}, ex-date {state.ex_date}"


def workings(line: Line, arithmetic: Arithmetic) -> Iterator[str]:
    """The steps from an audit record's old figures to its new ones."""
    old, new = line["old"], line["new"]
    if arithmetic.expires_at is not None:
        yield f"the contract expires early, at the underlying's close of {new['price']}"
        return
    if line["expiry"] in arithmetic.early:
        at = f" at {new['price']}" if new["price"] else ""
        yield f"its expiry is now {new['expiry']}, so it is settled{at}, unadjusted"
        return
    if "symbol" in new:
        yield f"it goes on as {new['symbol']}"
    if "expiry" in new:
        yield f"its expiry moves from {line['expiry']} to {new['expiry']}"
    if old["series"] == new["series"]:
        yield "it stays in its old terms"
    elif arithmetic.changes_prices:
        yield from _figures(line, arithmetic)
    else:
        changed = [name for name in ("strike", "lot", "quantity") if old[name] != new[name]]
        yield from (f"{name} {old[name]} becomes the exchange's {new[name]}" for name in changed)
        yield from () if changed else ["its strike, lot, quantity and value stay"]


def _figures(line: Line, arithmetic: Arithmetic) -> Iterator[str]:
    old, new, scale = line["old"], line["new"], arithmetic.scale
    # Rights multiply prices by the factor, and the others divide.
    divides = scale is not None and factor_text(1 / scale) == arithmetic.factor
    on_price, on_lot = ("/", "x") if divides else ("x", "/")

    def adjusted(price: str) -> str:
        less = f"{price} - {line['dividend']}" if arithmetic.dividend else price
        if scale is not None:
            less = f"({less})" if arithmetic.dividend else less
            less += f" {on_price} {arithmetic.factor}"
        exact = (to_units(price) - arithmetic.dividend) * (scale or Fraction(1))
        return f"{less} = {to_text(nearest(exact, 100))}"

    own = None if old["strike"] else arithmetic.future_ticks.get(line["expiry"])
    tick = f"to the nearest {to_text(own or arithmetic.tick)}"
    if old["strike"]:
        how = "the exchange's figure is" if old["strike"] in arithmetic.strikes else f"{tick}:"
        yield f"strike {adjusted(old['strike'])}, {how} {new['strike']}"
    else:
        shown = f", shown {tick}: {new['price']}" if scale else ""
        yield f"price {adjusted(old['price'])}{shown}"
    if arithmetic.given_lot(line["expiry"]):
        yield f"lot {old['lot']} becomes the exchange's {new['lot']}"
    elif scale is not None:
        exact = old["lot"] / scale
        rounded = "" if exact == new["lot"] else f"{factor_text(exact)}, to the nearest unit: "
        yield f"lot {old['lot']} {on_lot} {arithmetic.factor} = {rounded}{new['lot']}"
    if old["quantity"] == new["quantity"]:
        yield f"quantity stays {new['quantity']}"
    else:
        contracts = old["quantity"] // old["lot"]
        yield (
            f"quantity {old['quantity']} / {old['lot']} = {contracts} in contracts, "
            f"x {new['lot']} = {new['quantity']}"
        )
    if not old["strike"]:
        price = f"({old['price']} - {line['dividend']})" if arithmetic.dividend else old["price"]
        yield f"carry-forward value {old['quantity']} x {price} = {new['value']}"

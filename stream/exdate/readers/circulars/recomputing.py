"""Works a circular's examples again by our own rules."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from math import gcd

from exdate.messages.money import RUPEE, to_text, to_units
from exdate.readers.circulars.evidence import Contradiction, Evidence
from exdate.readers.circulars.examples import Row
from exdate.rules.adjustment import Arithmetic

# Examples hold a few contracts, which bounds the lots that they could be made of.
_MOST_CONTRACTS = 20


def check_examples(rows: Sequence[Row], arithmetic: Arithmetic | None, evidence: Evidence) -> None:
    """`arithmetic` is None where the figures that the examples rest on are not printed."""
    readable = [row for row in rows if row.pairs] if arithmetic else []
    if evidence.hints.ignore_examples:
        readable = []
    for row in readable:
        assert arithmetic
        for measure, old, new, expected in _mismatches(row, arithmetic):
            raise Contradiction(
                f"the worked table contradicts the terms: in the row {row.text[:120]!r}, the "
                f"{measure} {old:f} becomes {new:f}, but the terms give {expected}; correct the "
                "term with its flag, or give --tick or --ignore-examples"
            )
    if readable:
        evidence.checked.append(f"{len(readable)} rows of the worked tables recompute as printed")
    if unread := len(rows) - len(readable):
        evidence.cautions.append(f"{unread} rows of tables were not checked")


def _mismatches(row: Row, arithmetic: Arithmetic) -> Iterator[tuple[str, Decimal, Decimal, str]]:
    positions = [old for measure, old, _ in row.pairs if measure == "position" and old]
    for measure, old, new in row.pairs:
        units = to_units(abs(old))
        if measure == "strike" and old:
            expected = arithmetic.computed_strike(to_text(units)) or "0"
            fits = new == Decimal(expected)
        elif measure == "price":
            expected = to_text(arithmetic.price(units) or 0)
            # How a futures price is rounded is our assumption, so any rounding passes.
            fits = abs(to_units(new) - to_units(expected)) <= (
                arithmetic.tick if arithmetic.scale else 0
            )
        elif measure == "value" and (positions or not arithmetic.dividend):
            # A short position's value is printed with or without its sign.
            expected = to_text(units - arithmetic.dividend * sum(abs(int(p)) for p in positions))
            fits = abs(to_units(abs(new)) - to_units(expected)) < RUPEE
        elif measure in ("position", "lot") and old % 1 == 0:
            quantities = _quantities(
                int(old), arithmetic, _MOST_CONTRACTS if measure == "position" else 1
            )
            expected, fits = str(quantities[0]), new in quantities
        else:
            continue
        if not fits:
            yield measure, old, new, expected


def _quantities(old: int, arithmetic: Arithmetic, most_contracts: int) -> list[int]:
    """Contracts times the new lot, for each lot that the position could be made of."""
    counts = [n for n in range(1, most_contracts + 1) if gcd(n, old) == n]
    sign, size = (-1 if old < 0 else 1), abs(old)
    quantities = [sign * n * arithmetic.computed_lot(size // n) for n in counts]
    exact = old / (arithmetic.scale or Fraction(1))
    return [int(exact), *quantities] if exact.denominator == 1 else quantities

"""Fixed-point money: whole millionths of a rupee, so that sums are exact and cheap."""

from decimal import Decimal

PLACES = 6
RUPEE = 1_000_000
PAISA = RUPEE // 100


def to_units(rupees: Decimal | str) -> int:
    numerator, denominator = Decimal(rupees).as_integer_ratio()
    return numerator * RUPEE // denominator


def to_text(units: int) -> str:
    """Two decimals, and more only where they are not zero."""
    # At least one digit before the point. The sign counts toward the width.
    digits = f"{units:0{7 + (units < 0)}d}" if -RUPEE < units < RUPEE else str(units)
    if digits.endswith("0000"):
        return f"{digits[:-6]}.{digits[-6:-4]}"
    return f"{digits[:-6]}.{digits[-6:].rstrip('0')}"

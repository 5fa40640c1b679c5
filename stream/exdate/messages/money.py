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
    if units >= RUPEE:
        digits = str(units)
    elif units < 0:
        return "-" + to_text(-units)
    else:
        digits = f"{units:07d}"
    if digits.endswith("0000"):
        return f"{digits[:-6]}.{digits[-6:-4]}"
    return f"{digits[:-6]}.{digits[-6:].rstrip('0')}"

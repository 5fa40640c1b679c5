"""The messages of one open date, kept until it leaves the correction window."""

from sys import intern

from msgspec import Struct

from exdate.book.holding import DaySum, Holding, Statement, StatementKey
from exdate.book.timeline import InForce
from exdate.book.versions import Versions
from exdate.messages import Close


class Fill(Struct, gc=False):
    """Enough of a trade to know a repeat and to take it back."""

    total: DaySum
    quantity: int
    price: int
    version: int


class Withdrawn(Fill):
    """A cancelled trade."""


class Day:
    __slots__ = ("_keys", "close", "date", "fills", "in_force", "statements")

    def __init__(self, date: str, in_force: InForce) -> None:
        self.date = date
        self.in_force = in_force
        self.fills: Versions[str, Fill] = Versions()
        self.statements: Versions[tuple[Holding, StatementKey], Statement] = Versions()
        self.close: Versions[str, Close] = Versions()
        # One key object a strike, not one a holding.
        self._keys: dict[str | None, tuple[str, str | None]] = {}

    def total(self, holding: Holding, strike: str | None) -> DaySum:
        key = self._keys.get(strike)
        if key is None:
            key = self._keys[strike] = (self.date, strike and intern(strike))
        total = holding.sums.get(key)
        if total is None:
            total = holding.sums[key] = DaySum(holding, key[1])
        return total

    def fill(self, id: str, fill: Fill) -> tuple[Fill | None, Fill] | None:
        """The version replaced and the new one, or None when the new one does not count."""
        replaced = self.fills.current.get(id)
        if not self.fills.offer(id, fill):
            return None
        for sign, part in ((-1, replaced), (1, fill)):
            if part is not None and not isinstance(part, Withdrawn):
                part.total.quantity += sign * part.quantity
                part.total.value += sign * part.quantity * part.price
        return replaced, fill

    def state(self, holding: Holding, key: StatementKey, statement: Statement) -> bool:
        if not self.statements.offer((holding, key), statement):
            return False
        if holding.statements is None:
            holding.statements = {}
        holding.statements[key] = statement
        holding.stated = max(holding.stated, self.date)
        return True

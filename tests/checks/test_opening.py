"""What stands in the way of opening a day."""

from datetime import date

import pytest

from exdate.book import Books
from exdate.book.steps import by_business_date, feed
from exdate.messages import dump, validate
from exdate.messages.checking import Checker
from exdate.ops.status.opening import obstacles
from exdate.ops.status.standing import of_book
from tests.messages_for import CUM, EX, action, close, contracts, listing, position

BHAVCOPY = close(listing=contracts())


@pytest.mark.parametrize(
    ("messages", "expected"),
    [
        ([action(), BHAVCOPY, listing()], []),
        ([], [f"the close of {CUM} has not come"]),
        ([BHAVCOPY], [f"there is no listing for {EX}. Publish"]),
        ([BHAVCOPY, listing(symbol="IOCL")], [f"there is no listing for {EX}. Others have one"]),
        ([action(), close(), listing()], ["it could not be checked"]),
    ],
)
def test_a_day_needs_its_close_its_listing_and_a_checked_action(messages, expected):
    books, check = Books(), Checker(5, date.max).check
    list(feed(books, by_business_date(check(dump(validate(m))) for m in [position(), *messages])))
    standings = {symbol: of_book(book) for symbol, book in books.items()}
    actions = list(books["IOC"].live.actions.states.values())
    found = obstacles(standings, actions, *map(date.fromisoformat, (EX, CUM)), True)
    assert [one.detail[: len(expected and expected[0])] for one in found] == expected

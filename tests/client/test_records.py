"""The quick reading of a position gives what the model gives, or nothing."""

import json

import pytest

from exdate.client import records
from tests.messages_for import action, close, position, trade
from tests.offline import Offline

BOOK = Offline(
    trade(), trade("T2", strike="118"), action(), close(), position(1, "9000", client="é")
)
RECORDS = [(key, value) for key, value in BOOK.topic if value and key != b'["IOC"]']
ODD = [None, "", "NaN", "1e3", "-0.50", " 1.00", 1, 1.5, True, [], "x" * 65, 10**50, "2022-6-1"]


def by_the_model(key, value):
    symbol, own = records.read_key(key)
    return own, records.read_position(symbol, own, value)


@pytest.mark.parametrize(("key", "value"), RECORDS)
def test_the_worker_s_records_are_read_quickly_and_no_other_is_read_wrongly(key, value):
    (own, quick), (expected_key, expected) = (
        records.read_plain(key, value),
        by_the_model(key, value),
    )
    assert (own, quick, hash(quick)) == (expected_key, expected, hash(expected))
    assert quick.model_fields_set == expected.model_fields_set
    assert quick.model_dump_json().encode() == value
    fields = json.loads(value)
    for name in (*fields, "doubt", "unknown"):
        without = {other: one for other, one in fields.items() if other != name}
        for changed in (without, *(fields | {name: odd} for odd in ODD)):
            if found := records.read_plain(key, raw := json.dumps(changed).encode()):
                assert found == by_the_model(key, raw)
    assert records.read_plain(key.replace(b"TM1", b"TM2"), value) is None

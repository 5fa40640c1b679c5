"""Recognition, archives, limits, and input that is no file of ours."""

import gzip
import io
import zipfile
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from openpyxl import Workbook

from exdate.cli.commands.redrive import mended_in
from exdate.errors import ExdateError
from exdate.messages.fields import MAX_RECORD_BYTES
from exdate.readers import Hints, limits, read_files
from exdate.readers.limits import MIB
from tests.readers.support import CIRCULARS, as_pdf, read, saved
from tests.readers.test_bhavcopies import LEGACY, LOTS, UDIFF
from tests.readers.test_tables import CLEAN, POSITIONS


def zipped(**members):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def found_in(path):
    return [(found.line, found.raw, found.problem) for found in read_files([path], Hints())]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_json_lines_keep_their_bytes_and_line_numbers(encoding, tmp_path):
    path = saved(tmp_path, 'not JSON\r\n\r\n{"a": 1.10}\r\n{"é"'.encode(encoding))
    assert found_in(path) == [
        (1, b"not JSON", None),
        (3, b'{"a": 1.10}', None),
        (4, '{"é"'.encode(), None),
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_mended_export_may_be_saved_as_any_unicode(encoding, tmp_path):
    path = saved(tmp_path, '{"id":"0:7","record":{"client":"Zoë"}}\r\n'.encode(encoding))
    assert list(mended_in(path)) == [(f"{path}, line 1", "0:7", '{"client":"Zoë"}'.encode())]


def test_a_mended_export_may_be_one_array(tmp_path):
    path = saved(tmp_path, '[\n  {\n    "id": "0:7",\n    "record": {"price": 1.10}\n  }\n]')
    assert list(mended_in(path)) == [(f"{path}, item 1", "0:7", b'{"price":1.10}')]


def test_a_line_end_that_straddles_two_reads_counts_once(tmp_path):
    first = b"{}" + b" " * 1021 + b"\r\n" + (b"{}" + b" " * 1020 + b"\r\n") * 1023
    assert first[MIB - 1 :] == b"\r\n"
    assert found_in(saved(tmp_path, first + b"{last}"))[-1] == (1025, b"{last}", None)


def test_an_overlong_line_is_one_problem(tmp_path):
    path = saved(tmp_path, b'{"a":"' + b"x" * 3 * MIB + b'"}\n{}\n')
    (line, raw, problem), after = found_in(path)
    assert (line, after) == (1, (2, b"{}", None))
    assert len(raw) < MAX_RECORD_BYTES
    assert problem.startswith("size:")


def test_an_indented_json_array(tmp_path):
    path = saved(tmp_path, '[\n  {\n    "price": 0.10\n  },\n  {}\n]')
    assert [(f.place, f.raw) for f in read_files([path], Hints())] == [
        (f"{path}, item 1", b'{"price":0.10}'),
        (f"{path}, item 2", b"{}"),
    ]


def test_a_zip_holds_several_files_of_any_kind_under_any_name(tmp_path):
    members = {
        "../a.pdf": LEGACY,
        "b.txt": gzip.compress(CLEAN.encode()),
        "c.csv": (CIRCULARS / "merger.txt").read_text(),
        "__MACOSX/._c.csv": b"\0\5\x16\7",
        "d": zipped(lots=LOTS),
    }
    reading = read(saved(tmp_path, zipped(**members)))
    assert [m["type"] for m in reading.messages] == ["close"] * 2 + ["position"] * 2 + ["action"]
    assert reading.messages[2:4] == POSITIONS


def test_progress_reaches_the_total(tmp_path):
    calls = []
    list(
        read_files([saved(tmp_path, CLEAN)] * 2, Hints(), progress=lambda *call: calls.append(call))
    )
    assert calls[-1] == (2 * len(CLEAN.encode()),) * 2


def nested(depth):
    return gzip.compress(nested(depth - 1)) if depth else CLEAN.encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: b"Dear all,\nlunch is at one.", "not a kind of file that exdate reads"),
        (lambda: b"Dear all,\nour futures desk adjusts its bonus in May.", "not a kind of file"),
        (lambda: b"SYMBOL,SERIES,CLOSE,TIMESTAMP\nKEN,EQ,5,1-AUG-2024", "not a kind of file"),
        (lambda: b"Ref No,Adjustment,Futures\nA1,bonus,yes", "not a kind of file"),
        (lambda: b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not a kind of file"),
        (lambda: gzip.compress(CLEAN.encode())[:-9], "cannot be unpacked"),
        (lambda: zipped(a=CLEAN)[:-9], "cannot be unpacked"),
        (lambda: b"\n", "is empty"),
        (lambda: zipped(), "the archive is empty"),
        (lambda: b"%PDF-1.7 and no more", "cannot be read as a PDF"),
        (lambda: b"\xd0\xcf\x11\xe0 and no more", "cannot be read as a workbook"),
        (lambda: gzip.compress(bytes(33 * MIB)), "unpacks to more than the limit of 32 MiB"),
        (lambda: zipped(a=bytes(33 * MIB)), "unpacks to more than the limit of 32 MiB"),
        (lambda: zipped(**{f"m{n}": "" for n in range(1001)}), "more files than the limit"),
        (lambda: nested(5), "nested past the limit"),
        (lambda: b"Circular on a bonus adjustment\n" * 10_000, "limit of 300,000 characters"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_with_its_name(content, cause, tmp_path):
    with pytest.raises(ExdateError, match=f"mystery.*{cause}"):
        read(saved(tmp_path, content(), "mystery"))


def test_a_missing_file_a_folder_and_an_oversized_file(tmp_path, monkeypatch):
    with pytest.raises(ExdateError, match="absent: No such file"):
        read(tmp_path / "absent")
    with pytest.raises(ExdateError, match="directory"):
        read(tmp_path)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", MIB)
    with pytest.raises(ExdateError, match="over the limit of 1 MiB"):
        read(saved(tmp_path, bytes(MIB + 1)))


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    book = Workbook()
    for line in CLEAN.splitlines():
        book.active.append(line.split(","))
    book.save(folder / "book")
    announcements = (
        "SYMBOL,PURPOSE,FACE VALUE,EX-DATE\nKEN,Rights 1:2 @ Prem Rs 3/Div Rs 2,1,16-Aug-24"
    )
    return [
        *(text.encode() for text in (CLEAN, UDIFF, LEGACY, LOTS, announcements, '[\n{"a":1}]')),
        *(path.read_bytes() for path in sorted(CIRCULARS.iterdir())),
        CLEAN.encode("utf-16"),
        zipped(a=CLEAN),
        gzip.compress(CLEAN.encode(), mtime=0),
        (folder / "book").read_bytes(),
        as_pdf((CIRCULARS / "merger.txt").read_text(), folder / "pdf").read_bytes(),
    ]


SPLICES = st.binary(max_size=4) | st.sampled_from(
    [*'"\t\n,;|:.-0', "0:0", "1e99", "9" * 50, "NaN", "²", "٣", "\ufeff", "01/01/0001", "Rs. 0"]
).map(str.encode)
EDITS = st.lists(
    st.tuples(st.integers(0, 9999), st.integers(0, 12), SPLICES), min_size=1, max_size=5
)


@settings(max_examples=300, suppress_health_check=list(HealthCheck))
@given(which=st.integers(0, 999), edits=EDITS)
def test_damage_gives_messages_problems_or_a_refusal(samples, tmp_path, which, edits):
    data = samples[which % len(samples)]
    for at, length, splice in edits:
        at %= len(data) or 1
        data = data[:at] + splice + data[at + length :]
    with suppress(ExdateError):
        for found in read_files([saved(tmp_path, data)], Hints(without_lots=True)):
            assert found.raw or found.problem
            assert found.problem is None or found.problem.strip()

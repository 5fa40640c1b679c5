import gzip
import sys
import zipfile

import pytest

from exdate.errors import ExdateError
from exdate.margin import folder as module
from exdate.margin.folder import RiskFolder
from tests.margin.span_files import span_text

LATER = span_text(created="202206301230")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "first.spn").write_text(span_text())
    watched = RiskFolder(tmp_path)
    watched.scan()
    return watched


def settled(folder):
    """A file is read once two scans have found it the same."""
    folder.scan()
    folder.scan()
    return folder.newest.name


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return path.read_bytes()


def test_the_newest_is_chosen_by_its_content_and_not_its_name_or_arrival(folder, tmp_path):
    (tmp_path / "a.spn").write_text(LATER)
    (tmp_path / "z.spn").write_text(span_text(created="202206301130"))
    assert settled(folder) == "a.spn"
    (tmp_path / "zz.spn").write_text(span_text("20220629", created="202206301800"))
    assert settled(folder) == "a.spn"


def test_archives_are_opened(folder, tmp_path):
    zipped(tmp_path / "b.ZIP", b_spn=LATER, readme_txt="hello")
    assert settled(folder) == "b.ZIP"
    (tmp_path / "c.spn.gz").write_bytes(gzip.compress(span_text("20220701").encode()))
    assert settled(folder) == "c.spn.gz"


@pytest.mark.parametrize("name", ["b.spn", "b.zip"])
def test_a_half_written_file_is_used_once_it_is_whole(folder, tmp_path, name):
    whole = zipped(tmp_path / name, b_spn=LATER) if name == "b.zip" else LATER.encode()
    (tmp_path / name).write_bytes(whole[:-20])
    assert settled(folder) == "first.spn"
    (tmp_path / name).write_bytes(whole)
    assert settled(folder) == name


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\x00\xff" * 100,
        b"PK\x03\x04 damaged",
        b"<html><date>20990101</date></html>",
        b'<?xml version="1.0" encoding="nonsense"?><spanFile/>',
        b"<spanFile><date>20220701</date></spanFile>",
        span_text(date="soon").encode(),
        span_text(date="22020630").encode(),
        LATER.replace("<a>12.0000</a>", "", 1).encode(),
        LATER.replace("<a>12.0000</a>", "<a/>", 1).encode(),
    ],
    ids=range(10),
)
def test_a_bad_file_is_reported_once_and_the_last_good_one_stays(folder, tmp_path, caplog, content):
    (tmp_path / "bad.spn").write_bytes(content)
    assert settled(folder) == settled(folder) == "first.spn"
    assert [record.file for record in caplog.records if record.levelname == "WARNING"] == [
        "bad.spn"
    ]


def test_at_start_a_bad_newest_file_falls_back_to_the_one_before(tmp_path):
    (tmp_path / "a.spn").write_text(span_text())
    (tmp_path / "b.spn").write_text(LATER[:-20])
    folder = RiskFolder(tmp_path)
    folder.scan()
    assert (folder.newest.name, folder.refused) == ("a.spn", 1)


def test_an_oversized_file_is_refused_plain_or_zipped(folder, tmp_path, caplog):
    with (tmp_path / "big.spn").open("w") as big:
        big.write(LATER)
        big.truncate(module.MAX_BYTES + 1)
    zipped(tmp_path / "big.zip", big_spn=LATER + " " * 40_000_000)
    assert settled(folder) == "first.spn"
    assert ["limit" in r.cause for r in caplog.records if r.levelname == "WARNING"] == [True, True]


def test_a_folder_that_goes_away_is_watched_again_when_it_returns(folder, tmp_path):
    away = tmp_path.rename(tmp_path.with_name(tmp_path.name + "-away"))
    assert settled(folder) == "first.spn"
    (away / "b.spn").write_text(LATER)
    away.rename(tmp_path)
    assert settled(folder) == "b.spn"


def test_without_marginism_the_message_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "marginism", None)
    with pytest.raises(ExdateError, match="`span` extra"):
        RiskFolder(tmp_path)

import gzip
import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.in_process import call
from tests.readers.support import CIRCULARS, as_pdf, saved
from tests.readers.test_tables import CIRCULAR_STYLE, CLEAN, POSITIONS


def exdate(*arguments, input=b""):
    command = [sys.executable, "-m", "exdate", *map(str, arguments)]
    done = subprocess.run(command, input=input, capture_output=True, timeout=60)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def records(output):
    return list(map(json.loads, output.splitlines()))


def test_standard_input_is_recognised_and_unpacked():
    code, output, errors = exdate("read", "-", input=gzip.compress(CLEAN.encode()))
    assert (code, records(output), errors) == (0, POSITIONS, "")


def test_a_problem_names_its_place_and_the_rest_is_printed(tmp_path):
    path = saved(tmp_path, CLEAN + "2017-09-29,C,T,A,KEN,FUT,2017-09-28,,1,\n")
    code, output, errors = exdate("read", path)
    assert (code, records(output)) == (1, POSITIONS)
    assert f"{path}, line 4: date: 2017-09-29 is after the expiry" in errors


def test_flags_are_read_as_people_type_them(tmp_path):
    path = saved(tmp_path, CIRCULAR_STYLE)
    code, output, _ = exdate(
        "read", path, "--date", "27/09/2017", "--symbol", "ken", "--format", "table"
    )
    assert code == 0
    assert output.splitlines()[2].split()[2:7] == ["2017-09-27", "CM1", "TM1", "007", "KEN"]


@pytest.mark.parametrize("flag", ["--ratio=1:0", "--ex-date=soon", "--encoding=zlib"])
def test_a_bad_flag_is_named(flag, tmp_path):
    code, _, errors = exdate("read", saved(tmp_path, CLEAN), flag)
    assert code == 2
    assert errors.startswith(f"exdate: {flag.split('=')[0]}: ")


def test_one_command_takes_a_circular_a_bhavcopy_and_positions_to_the_adjusted_book(tmp_path):
    circular = as_pdf((CIRCULARS / "bonus-form.txt").read_text(), tmp_path / "circular.pdf")
    bhavcopy = """BizDt,FinInstrmTp,TckrSymb,XpryDt,UndrlygPric,SttlmPric,NewBrdLotQty
2024-10-25,STF,KAVERI,2024-10-31,239,240,2700
"""
    positions = """CM,TM,Client Code,Option Type,Expiry Date,Strike Price,Position
C,T,007,,31/10/2024,,2700
C,T,008,PE,31/10/2024,232.50,(-)5400
"""
    files = [
        circular,
        saved(tmp_path, bhavcopy, "bhavcopy"),
        saved(tmp_path, positions, "positions"),
    ]
    code, output, errors = exdate(
        "adjust", *files, "--date", "2024-10-25", "--symbol", "KAVERI", "--format", "jsonl"
    )
    assert code == 0, errors
    assert [(p["client"], p["strike"], p["quantity"], p["value"]) for p in records(output)] == [
        ("007", None, 3600, "648000.00"),
        ("008", "174.40", -7200, "0.00"),
    ]
    assert "2 rows of the worked tables recompute as printed" in errors


def test_changes_lists_only_the_flags_that_it_uses_and_accepts_the_rest():
    shown = call({}, "changes", "--help").stdout
    assert "circular" not in shown
    assert all(flag in shown for flag in ("--ex-date", "--holiday", "--encoding"))
    files = sorted((Path(__file__).parents[2] / "examples").glob("bhavcopy-*.csv"))
    assert call({}, "changes", *files, "--ratio", "1:2").returncode == 0

"""Turns the files that operations receive into messages."""

from exdate.readers.files import read_files
from exdate.readers.found import Found
from exdate.readers.hints import Hints

__all__ = ["Found", "Hints", "read_files"]

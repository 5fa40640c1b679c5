"""Margins on the adjusted book, computed by a subscriber like any other."""

"""Clearing and exchange circulars, read for their meaning and checked against themselves."""

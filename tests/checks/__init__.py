"""The checks of the book against the exchange."""

"""Follows the adjusted positions topic. These names are public: see docs/subscribing.md."""

from exdate.client.books import PositionKey, SymbolBook, Update
from exdate.client.subscriber import Junk, Subscriber

__all__ = ["Junk", "PositionKey", "Subscriber", "SymbolBook", "Update"]

"""A running exdate for tests. The fixtures are in `exdate.testing.plugin`."""

from exdate.testing.services import Services, start_services
from exdate.testing.stack import Stack

__all__ = ["Services", "Stack", "start_services"]

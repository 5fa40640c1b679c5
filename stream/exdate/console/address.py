"""Where the worker's HTTP server listens."""

import ipaddress
import logging
import socket

from exdate.errors import ExdateError
from exdate.settings import Settings

logger = logging.getLogger(__name__)


def listen_address(settings: Settings) -> tuple[str, int]:
    """A host and a port that is free now."""
    host, _, port = settings.http.rpartition(":")
    host = host.strip("[]")
    if not host or not port.isdecimal() or int(port) > 65535:
        raise ExdateError(f"EXDATE_HTTP should be host:port, not {settings.http}")
    if not is_loopback(host) and not settings.http_token:
        raise ExdateError(f"EXDATE_HTTP is {settings.http}, not loopback: set EXDATE_HTTP_TOKEN")
    try:
        return host, _free(host, int(port))
    except OSError as error:
        if "http" in settings.model_fields_set:
            raise ExdateError(f"cannot listen on {settings.http}: {error}") from None
        # A second worker on one machine should just start.
        logger.warning("the default HTTP port is taken, so another is used")
        return host, _free(host, 0)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _free(host: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as server:
        return int(server.getsockname()[1])

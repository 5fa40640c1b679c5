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
    token = token_of(settings)
    if not is_loopback(host) and token is None:
        raise ExdateError(f"EXDATE_HTTP is {settings.http}, not loopback: set EXDATE_HTTP_TOKEN")
    try:
        return host, _free(host, int(port))
    except OSError as error:
        if "http" in settings.model_fields_set:
            raise ExdateError(f"cannot listen on {settings.http}: {error}") from None
        # A second worker on one machine should just start.
        logger.warning("the default HTTP port is taken, so another is used")
        return host, _free(host, 0)


def token_of(settings: Settings) -> str | None:
    """Stripped, as a header is: a token that came from a file often ends in a newline."""
    if settings.http_token is None:
        return None
    if token := settings.http_token.get_secret_value().strip():
        return token
    raise ExdateError("EXDATE_HTTP_TOKEN is blank")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _free(host: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    with socket.create_server((host, port), family=family) as server:
        return int(server.getsockname()[1])

"""Runs the margin loop and the folder's watcher, and serves their health and metrics."""

import asyncio
import logging
import signal
import threading
from collections.abc import Awaitable, Callable

from aiohttp import web
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from exdate.kafka.reader import Reader
from exdate.margin.agent import MarginLoop
from exdate.margin.folder import RiskFolder
from exdate.margin.rates import Rates
from exdate.runtime.http.address import listen_address, token_of
from exdate.runtime.http.guard import guard
from exdate.settings import Settings

logger = logging.getLogger(__name__)

_SIGNALS = (signal.SIGTERM, signal.SIGINT)


def follow(settings: Settings, rates: Rates, folder: RiskFolder | None) -> None:
    """Returns after SIGTERM or SIGINT, and raises what made it fail."""
    # A wrong address or prefix should end it at once.
    Reader(settings).close()
    if folder:
        folder.scan()
    asyncio.run(_serve(settings, rates, folder))


async def _serve(settings: Settings, rates: Rates, folder: RiskFolder | None) -> None:
    host, port = listen_address(settings, "margin_http")
    loop, stop = MarginLoop(settings, rates, folder), threading.Event()
    app = web.Application(middlewares=[guard(token_of(settings))])
    app.router.add_get("/health/live", _health(lambda: loop.alive))
    app.router.add_get("/health/ready", _health(lambda: loop.ready))
    app.router.add_get("/metrics", _metrics)
    runner = web.AppRunner(app, access_log=None)
    await runner.setup()
    await web.TCPSite(runner, host, port).start()
    logger.info("margin starting", extra={"http": f"{host}:{port}", "prefix": settings.prefix})

    def end() -> None:
        loop.stop()
        stop.set()
        # A second signal ends the process at once, which loses nothing that a restart needs.
        for number in _SIGNALS:
            asyncio.get_running_loop().remove_signal_handler(number)

    for number in _SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, end)
    jobs = [asyncio.to_thread(loop.run)]
    if folder:
        # A file takes seconds to parse, and trades must not wait for it.
        jobs.append(asyncio.to_thread(folder.watch, stop))
    try:
        await asyncio.gather(*jobs)
    finally:
        end()
        await runner.cleanup()


def _health(check: Callable[[], bool]) -> Callable[[web.Request], Awaitable[web.Response]]:
    async def get(_: web.Request) -> web.Response:
        healthy = check()
        return web.json_response({MarginLoop.name: healthy}, status=200 if healthy else 503)

    return get


async def _metrics(_: web.Request) -> web.Response:
    return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

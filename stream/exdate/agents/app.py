"""Puts the worker together as a Faust app, and runs it until it is told to stop."""

import asyncio
import logging
import signal
import sys
import threading
import uuid
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import faust
from aiokafka.errors import KafkaError
from confluent_kafka import KafkaException
from faust.app.base import BootStrategy
from mode import Service, ServiceT

from exdate.agents.adjuster import Adjuster
from exdate.agents.cache_keeper import CacheKeeper
from exdate.agents.console.address import listen_address
from exdate.agents.console.views import add_views
from exdate.agents.intake import Intake
from exdate.agents.transport import FAUST_LOGGER, connection, transport_for
from exdate.errors import ExdateError
from exdate.kafka.loop import Loop
from exdate.kafka.reader import Reader
from exdate.kafka.topics import ensure_topics
from exdate.runtime.collector import relax_collector
from exdate.settings import Settings
from exdate.store import journal

logger = logging.getLogger(__name__)

# For what is left once both loops have stopped, none of which can lose anything.
_FAUST_STOP_SECONDS = 5


class LoopService(Service):
    """Runs a loop in a thread. Its failure crashes the app."""

    logger = FAUST_LOGGER

    def __init__(self, app: faust.App, work: Loop) -> None:
        super().__init__(loop=app.loop)
        self._app = app
        self._work = work
        self._thread = threading.Thread(target=self._run, name=work.name, daemon=True)

    async def on_start(self) -> None:
        self._thread.start()

    async def on_stop(self) -> None:
        await self.finish()

    async def finish(self) -> None:
        self._work.stop()
        while self._thread.is_alive():
            await asyncio.sleep(0.02)

    def _run(self) -> None:
        try:
            self._work.run()
        except Exception as error:
            asyncio.run_coroutine_threadsafe(self._app.crash(error), self._app.loop)


class _ConsumeOnly(BootStrategy):
    # The loops have their own producers.
    enable_kafka_producer = False


class Worker(faust.App):
    BootStrategy = _ConsumeOnly
    logger = FAUST_LOGGER

    def __init__(self, settings: Settings, keeper: CacheKeeper, stopping: threading.Event) -> None:
        self._transport_type = transport_for(connection(settings.kafka_properties()))
        host, port = listen_address(settings)
        self.ended = asyncio.Event()
        self.failure: BaseException | None = None
        super().__init__(
            # A group of its own: every worker keeps the cache, and none waits for a dead one.
            f"{settings.prefix}.cache.{uuid.uuid4().hex}",
            broker_client_id=settings.prefix,
            web_bind=host,
            web_host=host,
            web_port=port,
            topic_allow_declare=False,
            topic_disable_leader=True,
            stream_wait_empty=False,
            loop=asyncio.get_running_loop(),
        )
        loops = [Intake(settings), Adjuster(settings)]
        self.loop_services = [LoopService(self, loop) for loop in loops]
        states = self.topic(
            loops[0].topics.action_states, key_serializer="raw", value_serializer="raw"
        )

        @self.agent(states, name="action-cache")
        async def action_cache(stream: Any) -> None:
            async for event in stream.events():
                await asyncio.to_thread(keeper.store, event.message.offset, event.message.value)

        @self.task  # type: ignore[untyped-decorator]
        async def mend_cache() -> None:
            while not self.should_stop:
                await asyncio.to_thread(keeper.mend)
                await self.sleep(1.0)

        self.web.default_blueprints = self.web.production_blueprints = []  # type: ignore[misc]
        add_views(self, settings, loops, stopping)
        logger.info("worker starting", extra={"http": f"{host}:{port}", "prefix": settings.prefix})

    def on_init_dependencies(self) -> Iterable[ServiceT]:
        # First, so that adjusting never waits for the cache agent's consumer.
        return [*self.loop_services, *super().on_init_dependencies()]

    def _crash(self, reason: BaseException) -> None:
        """Where the crash of any Faust service arrives, from any thread."""
        self.failure = self.failure or reason
        self.loop.call_soon_threadsafe(self.ended.set)

    async def crash(self, reason: BaseException) -> None:
        self._crash(reason)

    def _new_transport(self) -> Any:
        return self._transport_type(self.conf.broker_consumer, self, loop=self.loop)

    def _create_directories(self) -> None:
        """The worker keeps nothing on disk."""


def run_worker(settings: Settings) -> None:
    """Returns after SIGTERM or SIGINT, and raises what made the worker fail."""
    stopping = threading.Event()

    def tick() -> None:
        if stopping.is_set():
            raise ExdateError("the worker is stopping")

    # Until the loops run there is nothing to finish.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    listen_address(settings)
    ensure_topics(settings)
    reader = Reader(settings, tick)
    journal.check_layout(reader)
    keeper = CacheKeeper(settings, reader)
    relax_collector()
    asyncio.run(_serve(settings, keeper, stopping))


async def _serve(settings: Settings, keeper: CacheKeeper, stopping: threading.Event) -> None:
    app = Worker(settings, keeper, stopping)
    for number in (signal.SIGTERM, signal.SIGINT):
        app.loop.add_signal_handler(number, app.ended.set)

    async def start() -> None:
        try:
            await app.start()
        except Exception as error:
            await app.crash(error)

    starting = asyncio.create_task(start())
    await app.ended.wait()
    stopping.set()
    await asyncio.gather(*(service.finish() for service in app.loop_services))
    failure = app.failure
    starting.cancel()
    with suppress(TimeoutError):
        await asyncio.wait_for(app.stop(), _FAUST_STOP_SECONDS)
    if isinstance(failure, KafkaError | KafkaException | OSError):
        raise ExdateError(f"the worker cannot go on: {failure}")
    if failure:
        raise failure
    logger.info("worker stopped")

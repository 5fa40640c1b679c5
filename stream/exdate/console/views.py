"""Routes on the worker's Faust web server."""

from collections.abc import Sequence

import faust
from faust.web import Request, Response, View
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from exdate.log.loop import Loop
from exdate.settings import Settings


def add_views(app: faust.App, settings: Settings, loops: Sequence[Loop]) -> None:
    def health(view: View, states: dict[str, bool]) -> Response:
        return view.json(states, status=200 if all(states.values()) else 503)

    @app.page("/health/live")
    async def live(view: View, request: Request) -> Response:
        return health(view, {loop.name: loop.alive for loop in loops})

    @app.page("/health/ready")
    async def ready(view: View, request: Request) -> Response:
        return health(view, {loop.name: loop.ready for loop in loops})

    @app.page("/metrics")
    async def metrics(view: View, request: Request) -> Response:
        return view.bytes(generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

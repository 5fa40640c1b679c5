"""Routes on the worker's Faust web server. All are GET, and none changes anything."""

import threading
from collections.abc import Awaitable, Callable, Sequence
from importlib.resources import files

import faust
import msgspec
from faust.web import Request, Response, View
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import ValidationError

from exdate.agents import metrics
from exdate.agents.console.account.lookups import Busy, Limits, Lookups
from exdate.agents.console.account.protocol import Question
from exdate.agents.console.api import Answer, Api, Query
from exdate.agents.console.sources import Sources
from exdate.errors import ExdateError
from exdate.kafka.loop import Loop
from exdate.runtime.http.address import token_of
from exdate.runtime.http.guard import guard
from exdate.settings import Settings

_STATIC = files("exdate.agents.console") / "static"
_CONTENT_TYPES = {"css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_ASK_AGAIN = {"Retry-After": "1"}

Handler = Callable[[View, Request], Awaitable[Response]]


def add_views(
    app: faust.App, settings: Settings, loops: Sequence[Loop], stopping: threading.Event
) -> None:
    sources = Sources(settings, stopping)
    api = Api(sources)
    answers = (api.actions, api.calendar, api.attention, api.contracts, api.adjustments, api.doubts)
    routes = {
        "/health/live": _health(lambda: {loop.name: loop.alive for loop in loops}),
        "/health/ready": _health(lambda: {loop.name: loop.ready for loop in loops}),
        "/metrics": _metrics(sources),
        "/": _file("index.html", "text/html"),
        **{
            f"/{file.name}": _file(file.name, content_type)
            for file in _STATIC.iterdir()
            if (content_type := _CONTENT_TYPES.get(file.name.rpartition(".")[2]))
        },
        "/api/account": _account(Lookups(settings, Limits())),
        **{f"/api/{a.__name__}": _json(a) for a in (*answers, api.held, api.rejections, api.lag)},
    }
    app.web.web_app.middlewares.append(guard(token_of(settings)))  # type: ignore[attr-defined]
    for path, handler in routes.items():
        app.page(path, name=path)(handler)


def _health(check: Callable[[], dict[str, bool]]) -> Handler:
    async def get(view: View, request: Request) -> Response:
        states = check()
        return view.json(states, status=200 if all(states.values()) else 503)

    return get


def _metrics(sources: Sources) -> Handler:
    async def get(view: View, request: Request) -> Response:
        try:
            if lags := await sources.lag.get():
                for loop, topic, lag in lags:
                    metrics.LAG.labels(loop, topic).set(lag)
                metrics.KAFKA_UP.set(1)
        except ExdateError:
            # An unknown lag is not the last one seen.
            metrics.LAG.clear()
            metrics.KAFKA_UP.set(0)
        return view.bytes(generate_latest(), headers={"Content-Type": CONTENT_TYPE_LATEST})

    return get


def _file(name: str, content_type: str) -> Handler:
    text = (_STATIC / name).read_text("utf-8")

    async def get(view: View, request: Request) -> Response:
        return view.text(text, content_type=content_type)

    return get


def _json(answer: Callable[[Query], Awaitable[Answer]]) -> Handler:
    async def get(view: View, request: Request) -> Response:
        try:
            found = await answer(_query(request))
        except ValidationError as error:
            return _bad_query(view, error)
        except ExdateError as error:
            return view.json({"error": str(error)}, status=503)
        if found is None:
            return view.json({"reading": True}, status=202, headers=_ASK_AGAIN)
        return view.json(found)

    return get


def _account(lookups: Lookups) -> Handler:
    async def get(view: View, request: Request) -> Response:
        try:
            lookup = await lookups.ask(Question.model_validate(_query(request)))
        except ValidationError as error:
            return _bad_query(view, error)
        except Busy as error:
            return view.json({"error": str(error)}, status=429, headers=_ASK_AGAIN)
        found = lookup.answer()
        status = 202 if "reading" in found else 503 if "error" in found else 200
        return view.bytes(
            msgspec.json.encode(found),
            content_type="application/json",
            status=status,
            headers=_ASK_AGAIN if status == 202 else {},
        )

    return get


def _query(request: Request) -> Query:
    return {name: text for name, text in request.query.items() if text}


def _bad_query(view: View, error: ValidationError) -> Response:
    causes = (f"{e['loc'][0]}: {e['msg'].removeprefix('Value error, ')}" for e in error.errors())
    return view.json({"error": "; ".join(causes)}, status=400)

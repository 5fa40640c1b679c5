from typing import Annotated

from typer import Option

from exdate.cli.options import WindowOption, with_settings
from exdate.runtime.logs import start_logging
from exdate.settings import Settings, load_settings


@with_settings
def worker(
    settings: Settings,
    http: Annotated[str | None, Option(help="host:port of the console. [EXDATE_HTTP]")] = None,
    window: WindowOption = None,
    partitions: Annotated[
        int | None, Option(help="For topics that it creates. [EXDATE_PARTITIONS]")
    ] = None,
    commit_interval_ms: Annotated[int | None, Option(help="[EXDATE_COMMIT_INTERVAL_MS]")] = None,
) -> None:
    """Create missing topics and process the streams. Start more to scale out."""
    from exdate.agents.app import run_worker

    given = {name: getattr(settings, name) for name in settings.model_fields_set}
    flags = {
        "http": http,
        "window": window,
        "partitions": partitions,
        "commit_interval_ms": commit_interval_ms,
    }
    settings = load_settings(**given | {k: v for k, v in flags.items() if v is not None})
    start_logging(settings.log_level)
    run_worker(settings)

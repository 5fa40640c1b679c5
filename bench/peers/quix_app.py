"""The job in Quix Streams: group_by, then a stateful function on its RocksDB store."""

import job
from pydantic import ValidationError
from quixstreams import Application, State


def is_valid(trade: dict) -> bool:
    try:
        job.Trade.model_validate(trade)
    except ValidationError:
        return False
    return True


def book(trade: dict, state: State) -> dict | None:
    identity = f"{trade['date']} {trade['id']}"
    if state.exists(identity):
        return None
    state.set(identity, 1)
    key = job.position_key(trade)
    position = job.add(state.get(key), trade)
    state.set(key, position)
    return position | {"key": key}


def main() -> None:
    app = Application(
        broker_address=job.KAFKA,
        consumer_group=job.PREFIX,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_interval=job.COMMIT_SECONDS,
        consumer_poll_timeout=job.COMMIT_SECONDS,
        consumer_extra_config=job.CONSUMER,
        producer_extra_config=job.PRODUCER,
        state_dir=job.STATE,
        loglevel="WARNING",
    )
    trades = app.dataframe(app.topic(job.TRADES)).filter(is_valid).group_by("symbol")
    changes = trades.apply(book, stateful=True).filter(bool)
    changes.to_topic(app.topic(job.POSITIONS, key_serializer="str"), key=lambda row: row["key"])
    app.run()


if __name__ == "__main__":
    main()

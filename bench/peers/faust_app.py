"""The job in Faust: an agent that groups by symbol, with tables in memory."""

import faust
import job
from pydantic import ValidationError

app = faust.App(
    job.PREFIX,
    broker=f"kafka://{job.KAFKA}",
    store="memory://",
    datadir=job.STATE,
    processing_guarantee="exactly_once",
    topic_partitions=job.PARTITIONS,
    broker_commit_interval=job.COMMIT_SECONDS,
    broker_max_poll_records=2000,
    producer_linger=0.02,
    producer_max_batch_size=256 * 1024,
    stream_recovery_delay=0,
)
trades = app.topic(job.TRADES, key_serializer="raw")
by_symbol = app.topic(f"{job.PREFIX}.by-symbol", key_serializer="raw", internal=True)
output = app.topic(job.POSITIONS, key_serializer="raw")
seen = app.Table("seen")
positions = app.Table("positions")


@app.agent(trades)
async def intake(stream: faust.StreamT) -> None:
    async for event in stream.events():
        try:
            trade = job.Trade.model_validate(event.value)
        except ValidationError:
            continue
        await by_symbol.send(key=trade.symbol, value=event.message.value, value_serializer="raw")


@app.agent(by_symbol)
async def book(stream: faust.StreamT) -> None:
    async for trade in stream:
        identity = f"{trade['symbol']} {trade['date']} {trade['id']}"
        if identity not in seen:
            seen[identity] = 1
            key = job.position_key(trade)
            positions[key] = position = job.add(positions.get(key), trade)
            await output.send(key=key, value=position)


if __name__ == "__main__":
    app.main()

"""Every Prometheus metric. docs/monitoring.md lists them."""

from prometheus_client import Counter, Gauge, Histogram

RECORDS = Counter("exdate_input_records", "Input records taken by intake.", ["type"])
REJECTED = Counter("exdate_rejected_records", "Records sent to the rejected topic.", ["reason"])
REPEATS = Counter("exdate_repeats", "Repeated or outdated messages that the book ignored.")
PUBLISHED = Counter("exdate_output_records", "Records committed by the adjuster.", ["output"])
TRANSACTIONS = Counter("exdate_transactions", "Transactions that ended.", ["loop", "outcome"])
TRANSACTION_SECONDS = Histogram(
    "exdate_transaction_seconds",
    "From the start of a transaction to its commit.",
    ["loop"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 30),
)
LAST_TURN = Gauge("exdate_loop_last_turn_timestamp_seconds", "When a loop last turned.", ["loop"])
PARTITIONS = Gauge("exdate_partitions", "Partitions that a loop owns.", ["loop", "state"])
CLOSES_HELD = Gauge("exdate_closes_held_back", "Closes waiting for older input to get through.")
RECOVERY_SECONDS = Gauge("exdate_recovery_seconds", "How long the last partition took to recover.")
CHECKPOINTS = Counter("exdate_checkpoints", "Checkpoints written.")
HELD = Gauge("exdate_held_positions", "Held positions in this worker's symbols.")
WAITING = Gauge("exdate_waiting_symbols", "This worker's symbols that wait for an adjustment.")
REDIS_UP = Gauge("exdate_redis_up", "Whether the last use of Redis worked.")
CACHE_REBUILDS = Counter("exdate_cache_rebuilds", "Times Redis was filled from the topic.")
LAG = Gauge("exdate_lag_offsets", "How far all the workers together are behind.", ["loop", "topic"])
KAFKA_UP = Gauge("exdate_kafka_up", "Whether Kafka answered when the lag was last read.")

# From zero, or increase() would miss the first of each.
for _reason in ("invalid", "conflict", "too_late"):
    REJECTED.labels(_reason)
for _loop in ("intake", "adjuster"):
    for _outcome in ("committed", "failed"):
        TRANSACTIONS.labels(_loop, _outcome)

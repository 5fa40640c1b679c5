"""The loops' Prometheus metrics. docs/monitoring.md lists them."""

from prometheus_client import Counter, Gauge, Histogram

TRANSACTIONS = Counter("exdate_transactions", "Transactions that ended.", ["loop", "outcome"])
TRANSACTION_SECONDS = Histogram(
    "exdate_transaction_seconds",
    "From the start of a transaction to its commit.",
    ["loop"],
    buckets=(0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 20, 30),
)
LAST_TURN = Gauge("exdate_loop_last_turn_timestamp_seconds", "When a loop last turned.", ["loop"])
PARTITIONS = Gauge("exdate_partitions", "Partitions that a loop owns.", ["loop", "state"])
STALLED = Gauge("exdate_loop_stalled", "Work waits, Kafka answers, nothing commits.", ["loop"])

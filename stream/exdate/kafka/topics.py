"""The topics, their settings, and which partition holds a symbol."""

import time
from functools import lru_cache

from confluent_kafka import KafkaError, KafkaException, murmur2
from confluent_kafka.admin import AdminClient, ConfigResource, NewTopic, ResourceType

from exdate.errors import ExdateError
from exdate.kafka.clients import MAX_MESSAGE_BYTES, REQUEST_SECONDS, connect, kafka_errors
from exdate.settings import Settings

_HOUR_MS = 3_600_000
_KEPT = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_WRITTEN = {"max.message.bytes": str(MAX_MESSAGE_BYTES), "message.timestamp.type": "CreateTime"}
_COMPACTED = _WRITTEN | {
    "cleanup.policy": "compact",
    "min.compaction.lag.ms": str(_HOUR_MS),
    "delete.retention.ms": str(7 * 24 * _HOUR_MS),
    "segment.ms": str(_HOUR_MS),
}


class Topics:
    """The names of everything in Kafka that belongs to one prefix."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.trades = self.input("trade")
        self.positions = self.input("position")
        self.actions = self.input("action")
        self.closes = self.input("close")
        self.inputs = (self.trades, self.positions, self.actions, self.closes)
        self.journal = f"{prefix}.journal"
        self.checkpoints = f"{prefix}.checkpoints"
        self.commits = f"{prefix}.commits"
        self.adjusted = f"{prefix}.positions.adjusted"
        self.adjustments = f"{prefix}.adjustments"
        self.action_states = f"{prefix}.actions.state"
        self.rejected = f"{prefix}.rejected"
        self.margins = f"{prefix}.margins"
        # A symbol has the same partition number in each of these.
        self.by_symbol = (
            self.journal,
            self.checkpoints,
            self.commits,
            self.adjusted,
            self.adjustments,
            self.margins,
        )
        self.intake_group = f"{prefix}.intake"
        self.adjuster_group = f"{prefix}.adjuster"
        self.cache_group = f"{prefix}.cache"

    def input(self, message_type: str) -> str:
        return f"{self.prefix}.{message_type}s"

    def configs(self) -> dict[str, dict[str, str]]:
        return dict.fromkeys(self.inputs, _KEPT) | {
            self.journal: _KEPT | _WRITTEN,
            # Small segments, so that deleting an old checkpoint frees its disk.
            self.checkpoints: _KEPT | _WRITTEN | {"segment.bytes": str(64 * 1024 * 1024)},
            self.commits: _COMPACTED | {"min.compaction.lag.ms": "0"},
            self.adjusted: _COMPACTED,
            self.adjustments: _KEPT | _WRITTEN,
            self.action_states: _COMPACTED,
            self.rejected: _KEPT | _WRITTEN,
            self.margins: _COMPACTED,
        }


@lru_cache(maxsize=65_536)
def partition_of(symbol: str, partitions: int) -> int:
    """Where a Java producer would put a record with this key."""
    return int(murmur2(symbol.encode(), partitions))


def partition_counts(admin: AdminClient) -> dict[str, int]:
    with kafka_errors("listing topics"):
        found = admin.list_topics(timeout=REQUEST_SECONDS).topics
    return {name: len(topic.partitions) for name, topic in found.items() if topic.partitions}


def existing_topics(admin: AdminClient, topics: Topics) -> dict[str, int]:
    """Partition counts, for a command that only reads."""
    counts = partition_counts(admin)
    if missing := [name for name in topics.configs() if name not in counts]:
        raise ExdateError(
            f"the topic {missing[0]} does not exist. "
            "Check EXDATE_PREFIX, or start `exdate worker` to create it."
        )
    return counts


def ensure_topics(settings: Settings) -> dict[str, int]:
    """Create what is missing, refuse what would lose data, and return the partition counts."""
    admin, topics = connect(settings), Topics(settings.prefix)
    configs, counts = topics.configs(), partition_counts(admin)
    _check_policies(admin, topics, [name for name in configs if name in counts])
    # The journal comes first and alone: whoever creates it fixes the count for the rest.
    for names in ([topics.journal], list(configs)):
        missing = [name for name in names if name not in counts]
        if missing:
            wide = counts.get(topics.journal, settings.partitions)
            _create(admin, settings, topics, missing, wide)
            counts = _await_topics(admin, missing)
    for name in topics.by_symbol:
        if counts[name] != counts[topics.journal]:
            raise partitions_changed(
                f"{topics.journal} has {counts[topics.journal]} and {name} has {counts[name]}"
            )
    return {name: counts[name] for name in configs}


def partitions_changed(evidence: str) -> ExdateError:
    return ExdateError(
        f"the partition count changed: {evidence}. That moves symbols away from their history. "
        "Start a new prefix with the count you want."
    )


def _create(
    admin: AdminClient, settings: Settings, topics: Topics, names: list[str], wide: int
) -> None:
    configs = topics.configs()
    durability = {"min.insync.replicas": str(settings.min_isr)} if settings.min_isr else {}
    new = [
        NewTopic(
            name,
            wide if name in (*topics.by_symbol, topics.trades, topics.positions) else 1,
            settings.replication or -1,
            config=configs[name] | durability,
        )
        for name in names
    ]
    for name, future in admin.create_topics(new, request_timeout=3 * REQUEST_SECONDS).items():
        with kafka_errors(f"creating {name}"):
            try:
                future.result()
            except KafkaException as failure:
                # Another worker got there first.
                if failure.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                    raise


def _await_topics(admin: AdminClient, names: list[str]) -> dict[str, int]:
    deadline = time.monotonic() + 3 * REQUEST_SECONDS
    while not (counts := partition_counts(admin)).keys() >= set(names):
        if time.monotonic() > deadline:
            raise ExdateError(f"Kafka does not list {', '.join(names)} after creating them")
        time.sleep(0.05)
    return counts


def _check_policies(admin: AdminClient, topics: Topics, names: list[str]) -> None:
    """A topic that a broker created on first use has the broker's settings, not ours."""
    ours = [ConfigResource(ResourceType.TOPIC, n) for n in names if n not in topics.inputs]
    if not ours:
        return
    for resource, future in admin.describe_configs(ours, request_timeout=REQUEST_SECONDS).items():
        with kafka_errors(f"reading the settings of {resource.name}"):
            found = future.result()
        for name in ("cleanup.policy", "message.timestamp.type"):
            wanted = topics.configs()[resource.name][name]
            if found[name].value != wanted:
                raise ExdateError(
                    f"{resource.name} has {name}={found[name].value}, and needs {wanted}"
                )

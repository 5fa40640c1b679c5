"""Real Kafka, Redis and workers as child processes, on loopback, with no Docker."""

from exdate.local.cluster import LocalCluster
from exdate.local.jars import KafkaUnavailable
from exdate.local.kafka import LocalKafka
from exdate.local.redis import LocalRedis
from exdate.local.security import Security
from exdate.local.worker import WorkerProcess

__all__ = [
    "KafkaUnavailable",
    "LocalCluster",
    "LocalKafka",
    "LocalRedis",
    "Security",
    "WorkerProcess",
]

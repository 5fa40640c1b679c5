"""Real Kafka, Redis and workers as child processes, on loopback, with no Docker."""

from exdate.local.jars import KafkaUnavailable
from exdate.local.kafka import LocalKafka
from exdate.local.redis import LocalRedis
from exdate.local.security import Security
from exdate.local.worker import WorkerProcess

__all__ = ["KafkaUnavailable", "LocalKafka", "LocalRedis", "Security", "WorkerProcess"]

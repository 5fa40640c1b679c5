"""Kafka: topics, clients, the transactional loop, and the journal and checkpoint formats."""

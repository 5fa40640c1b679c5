"""Corporate-action adjustment of Indian futures and options positions, on Kafka."""

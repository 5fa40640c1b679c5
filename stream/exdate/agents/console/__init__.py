"""The worker's read-only HTTP API and console."""

"""Clients, topics, reading, transactions and the loop. It knows nothing of the book."""

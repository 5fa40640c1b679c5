"""Reads the whole adjusted topic with exdate's client, and prints how many positions it has."""

from exdate.client import Subscriber

if __name__ == "__main__":
    with Subscriber() as subscriber:
        books = subscriber.catch_up().values()
        print(sum(bool(p.quantity or p.value) for book in books for p in book.positions.values()))

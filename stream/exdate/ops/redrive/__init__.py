"""`exdate redrive`: the rejected records, their export, and sending them again."""

"""`exdate replay`, and the books from the journal that the other commands start from."""

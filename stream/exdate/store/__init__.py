"""Every stored format: the journal, checkpoints, commits, rejected records and Redis."""

"""Today's code against the code of each release, which is taken from git."""

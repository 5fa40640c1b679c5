"""What the adjustments did, in figures and words: `exdate report` and `exdate explain`."""

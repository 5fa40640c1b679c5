"""How things stand now: `exdate positions`, `status` and `ready`."""

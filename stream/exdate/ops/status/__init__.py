"""How things stand now: `exdate positions` and `exdate status`."""

"""The clearing corporations' arithmetic: factors, rounding, adjustments and their checks."""

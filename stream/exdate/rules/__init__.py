"""The clearing corporations' arithmetic: factors, rounding and one position's adjustment."""

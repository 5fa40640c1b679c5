"""The work behind the operations commands. It reads committed records and prints nothing."""

"""A file for each command. What they share is beside this folder."""

"""Looks up one client's positions and their histories, in a process apart from the worker."""

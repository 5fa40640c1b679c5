"""Where a process serves HTTP, and to whom."""

"""What a process has around its work: the date, its log and its garbage collector."""

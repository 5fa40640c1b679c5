"""What a process has around its work: the date, its log, its garbage collector and HTTP."""

"""The interior equations on the whole line: the von Neumann test and the root condition."""

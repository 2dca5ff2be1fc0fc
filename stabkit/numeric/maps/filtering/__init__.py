"""The compiled elimination route: the eliminant's roots in doubles, and which of them are modes."""

"""The declarations of the options, and how those of one call are settled."""

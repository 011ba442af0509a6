"""Networks and partitions from files and Python objects."""

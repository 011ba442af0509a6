"""From a network and options to a result."""

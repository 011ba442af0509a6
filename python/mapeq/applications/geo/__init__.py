"""Bioregions from species' occurrences or ranges."""

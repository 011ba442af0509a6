"""Modules of correlated features."""

"""The differentiable map equation."""

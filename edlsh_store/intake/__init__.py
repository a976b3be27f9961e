"""Checks and folds what callers pass in, and traces answers back to their texts. Private."""

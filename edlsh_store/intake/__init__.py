"""Checks and converts the texts, payloads and ids that callers pass in. Private."""

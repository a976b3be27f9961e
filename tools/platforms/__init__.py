"""Builds a wheel for each platform, and runs it there."""

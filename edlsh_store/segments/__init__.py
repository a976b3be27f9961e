"""Immutable segments and the manifest that lists them: format, build, read, merge. Private."""

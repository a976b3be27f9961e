"""Flags that several commands take, each declared once."""

"""Flags that several commands take, each declared once. Those for files are in `reading`."""

"""Reads strings from files as people save them.

Bytes pass through `unpacking` and `decoding`, then `detection` picks the format's reader. A reader
reports whatever it guesses or skips, and raises where a wrong guess would go unnoticed.
"""

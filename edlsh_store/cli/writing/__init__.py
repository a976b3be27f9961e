"""Writes results and messages. Only `table` and `progress` use rich, and they load on demand."""

"""The work behind the commands, where it is long or several of them share it."""

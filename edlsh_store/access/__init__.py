"""The way from an `Index` to its store: finding it, and which state each call sees. Private."""

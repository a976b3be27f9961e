"""The radius ladder: planning its rungs, and answering queries with them. Private."""

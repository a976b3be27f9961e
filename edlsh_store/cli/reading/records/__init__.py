"""Records with named and typed fields: JSON and Parquet."""

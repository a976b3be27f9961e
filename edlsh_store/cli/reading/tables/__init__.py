"""Tables: CSV, TSV and the sheets of workbooks. Every cell is text."""

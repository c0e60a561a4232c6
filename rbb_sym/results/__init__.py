"""What a solve gives back: the records, their files, tables, plots and report."""

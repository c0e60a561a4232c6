"""An Excel workbook with a saved Solver model in; a statement out. No macro is ever run."""

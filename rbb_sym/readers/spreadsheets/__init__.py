"""Tables as spreadsheets and other programs save them. Whatever is guessed or skipped gets a note."""

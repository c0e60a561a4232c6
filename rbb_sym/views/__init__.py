"""What people see of a result: screens, sheets, plots and the report. Nothing is proved here."""

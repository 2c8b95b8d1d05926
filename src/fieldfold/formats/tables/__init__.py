"""Tables whose columns have titles, in text or in a workbook."""

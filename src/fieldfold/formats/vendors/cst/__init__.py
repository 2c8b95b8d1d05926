"""CST's far fields: the source file .ffs, the export as text, and the names of such exports."""

"""One reading of dates, for files and for data in memory."""

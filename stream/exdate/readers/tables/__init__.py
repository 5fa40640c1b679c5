"""Files of rows and columns: positions, trades, bhavcopies, lots and announcements."""

"""The result folder: its tables, its summary and their format versions."""

"""Any search engine's result as the table of matches."""

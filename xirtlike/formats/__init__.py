"""File layouts: text, reference data, spectra, search results and exports."""

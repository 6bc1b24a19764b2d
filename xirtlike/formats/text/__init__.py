"""Bytes, encodings, tables, numbers, XML and YAML. It knows nothing of proteomics."""

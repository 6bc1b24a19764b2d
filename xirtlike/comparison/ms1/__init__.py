"""Label-free amounts from MS1 scans. Start reading at `quantification`."""

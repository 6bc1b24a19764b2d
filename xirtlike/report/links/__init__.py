"""The link map and the spectrum viewer: what `scripts/` draws in the browser."""

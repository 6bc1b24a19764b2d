"""One reader for each search engine. Each turns a `Source` into `Fields` and knows nothing else."""

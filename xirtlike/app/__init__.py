"""The local page: requests in, jobs started. Start reading at `routes`."""

"""A request in, a report out. It returns frozen data and never prints."""

"""Trying pairs on a method, keeping the record, and closing in on the worst."""

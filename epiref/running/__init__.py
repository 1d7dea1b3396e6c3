"""Calling code that may do anything: functions, programs, and the workers they run in."""

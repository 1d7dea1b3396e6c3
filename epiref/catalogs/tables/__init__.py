"""The general table reader, for text that is in no format of its own."""

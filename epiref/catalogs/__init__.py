"""Users' files in: events, stations and bulletins."""

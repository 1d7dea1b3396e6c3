"""Reading users' files of events, stations and bulletins."""

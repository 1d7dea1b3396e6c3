"""What a distance formula does to travel times and hypocentres."""

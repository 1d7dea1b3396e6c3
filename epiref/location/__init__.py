"""The effect of a distance formula on travel times and hypocentres."""

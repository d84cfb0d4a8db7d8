"""Fit a reservoir and its measurement to data, through their own shot noise."""

"""Fitting a service to the calls of its log: demand, speeds, delays, fleet and hospitals."""

"""Forecast hubs in the hubverse's format, which describe themselves in `hub-config/`."""

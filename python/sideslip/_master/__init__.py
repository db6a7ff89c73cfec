"""The co-simulation master. It couples any FMUs and knows nothing of vehicles."""

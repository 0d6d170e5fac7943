"""Error bars: the covariance of a fit, and profile intervals."""

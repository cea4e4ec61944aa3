"""Each patient's influence on a statistic, and the covariances that are built from it."""

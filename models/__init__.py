"""Ready-made Mesa models and the studies of the paper."""

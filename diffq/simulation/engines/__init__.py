"""The models that can be simulated. Each offers a job, its warm-up and its rows of metrics."""

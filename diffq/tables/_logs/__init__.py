"""Logs with a row for each customer.

The first rows settle which column holds what (`layout`, by the names in `roles`). The rest is read
a part at a time (`read`), as moments (`moments`), durations and outcomes (`outcomes`), so that the
file's text is never whole in memory. `intervals` sums the rows up into a forecast.
"""

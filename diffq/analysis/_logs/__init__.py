"""The replay of given customers, and what a queue made from a log answers.

`customers` takes them from a queue, and `blocks` cuts their time into blocks. `stretches` replays
other stretches of the same traffic, made of those blocks. `solution` turns the replays into figures
with ranges, `doubts` says when those fail, and `estimates` lays them out as rows.
"""

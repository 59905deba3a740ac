"""What every layer stands on: array types, argument checks, seeds, compilation and progress."""

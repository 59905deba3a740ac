"""A few small neural networks that answer together, as the scripts in `validation/` store them."""

import json
from functools import cache
from importlib import resources
from typing import NamedTuple

import numpy as np

from diffq.base.arrays import Floats


class Networks(NamedTuple):
    """The first axis of each layer runs over the networks."""

    low: Floats  # features are held within the range that was fitted
    high: Floats
    layers: list[Floats]  # the last row of each matrix is its bias
    error: Floats  # the weights of the signs of a large error

    def activations(self, features: Floats) -> list[Floats]:
        """Each layer's output for rows of features, in every network."""
        scaled = (np.clip(features, self.low, self.high) - self.low) / (self.high - self.low)
        values = [4 * scaled - 2]
        for layer in self.layers:
            total = values[-1] @ layer[:, :-1] + layer[:, -1:]
            values.append(total if layer is self.layers[-1] else np.tanh(total, out=total))
        return values

    def differences(self, own: Floats, twin: Floats) -> Floats:
        """Each network's outputs for the rows of `own`, less those for the rows of `twin`."""
        outputs = self.activations(np.concatenate([own, twin]))[-1]
        return outputs[:, : len(own)] - outputs[:, len(own) :]

    def beyond(self, features: Floats) -> Floats:
        """How far each row's features lie outside the range that was fitted."""
        return np.asarray(np.abs(features - np.clip(features, self.low, self.high)).max(axis=1))


@cache
def stored(name: str) -> Networks:
    """The networks in a file of this package."""
    parts = json.loads(resources.files(__package__).joinpath(name).read_text())
    low, high, error = (np.array(parts[key]) for key in ("low", "high", "error"))
    return Networks(low, high, [np.array(layer) for layer in parts["layers"]], error)

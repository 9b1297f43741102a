"""A small seeded network that learns several quantiles at once, by Adam on the quantile loss."""

from typing import NamedTuple

import numpy as np

from newsvar.base.numerics import Array

_HIDDEN = 32
_STEPS = 200
_BATCH = 256
_RATE = 0.015  # at first; it falls to 0
_DECAY = 40.0  # of the weights, over the number of examples
_MOMENTS = (0.9, 0.99)


class Network(NamedTuple):
    centre: Array
    into: Array
    threshold: Array
    out: Array
    usual: Array

    def hidden(self, inputs: Array) -> Array:
        return np.maximum((inputs - self.centre) @ self.into + self.threshold, 0)

    def quantiles(self, inputs: Array) -> Array:
        return np.sort(self.hidden(inputs) @ self.out + self.usual, axis=1)


def _gradients(network: Network, inputs: Array, targets: Array, levels: Array, decay: float) -> list[Array]:
    hidden = network.hidden(inputs)
    above = hidden @ network.out + network.usual > targets[:, None]
    slope = (above - levels) / len(inputs)
    back = (slope @ network.out.T) * (hidden > 0)
    return [
        (inputs - network.centre).T @ back + decay * network.into,
        back.sum(axis=0),
        hidden.T @ slope + decay * network.out,
        slope.sum(axis=0),
    ]


def trained(inputs: Array, targets: Array, weights: Array, levels: Array) -> Network:
    """It starts from the targets' own quantiles, and leaves them only as far as the examples bear out."""
    rng = np.random.default_rng(0)
    width = inputs.shape[1]
    network = Network(
        inputs.mean(axis=0),
        rng.standard_normal((width, _HIDDEN)) / np.sqrt(width),
        np.zeros(_HIDDEN),
        np.zeros((_HIDDEN, len(levels))),
        np.quantile(targets, levels),
    )
    moments = [np.zeros((2, *part.shape)) for part in network[1:]]
    for step, batch in enumerate(rng.choice(len(inputs), (_STEPS, _BATCH), p=weights / weights.sum())):
        gradients = _gradients(network, inputs[batch], targets[batch], levels, _DECAY / len(inputs))
        unbias = 1 - np.power(_MOMENTS, step + 1)
        for part, (mean, square), gradient in zip(network[1:], moments, gradients):
            mean += (1 - _MOMENTS[0]) * (gradient - mean)
            square += (1 - _MOMENTS[1]) * (gradient**2 - square)
            part -= _RATE * (1 - step / _STEPS) * mean / unbias[0] / (np.sqrt(square / unbias[1]) + 1e-6)
    return network

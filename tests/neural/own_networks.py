"""A user's networks, written without any library for them."""

import jax.numpy as jnp
import numpy as np


class Tiny:
    """Its weights have one, two and three axes, and none."""

    def __init__(self, activation="tanh", width=8):
        self.activation, self.width = activation, width

    def init(self, key, x):
        rng = np.random.default_rng(np.asarray(key))
        kernel, out = rng.normal(size=(2, x.shape[1], self.width)), np.eye(self.width)
        return {"kernel": kernel / 2, "bias": np.zeros(self.width), "out": out, "gain": 1.0}

    def apply(self, params, x):
        hidden = getattr(jnp, self.activation)(x @ params["kernel"].sum(axis=0) + params["bias"])
        return params["gain"] * hidden @ params["out"]


TINY = Tiny()

"""One player's network: ReLU layers, then heads for the policy and the critic."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from lbmd_spiel._algorithms.neural.inputs import Inputs
from lbmd_spiel._algorithms.neural.jitting import jitted
from lbmd_spiel._storage.checkpoint import Snapshot

_MASKED = -1e30


class Layers(NamedTuple):
    """Weights, or anything of their shape. The last layer holds the heads."""

    matrices: tuple[Any, ...]
    biases: tuple[Any, ...]

    def named(self) -> dict[str, np.ndarray]:
        kinds = zip(self._fields, self, strict=True)
        return {
            f"{kind}{k}": np.array(each) for kind, arrays in kinds for k, each in enumerate(arrays)
        }

    def read_like(self, arrays: dict[str, np.ndarray]) -> "Layers":
        """The reverse of `named`. Raises ValueError unless they have these shapes."""
        stored = [_checked(arrays[name], like.shape) for name, like in self.named().items()]
        return Layers(tuple(stored[: len(self.matrices)]), tuple(stored[len(self.matrices) :]))


class Network(NamedTuple):
    layers: Layers
    ranges: Any  # [d] the largest size that each input has had

    @classmethod
    def new(cls, sizes: Sequence[int], actions: int, rng: np.random.Generator) -> "Network":
        """`sizes` are the input's and the hidden layers'. Heads of zero make play uniform."""
        shapes = itertools.pairwise(sizes)
        matrices = [rng.uniform(-3, 3, shape) / shape[0] ** 0.5 for shape in shapes]
        matrices.append(np.zeros((sizes[-1], 2 * actions + 1)))
        biases = [np.zeros(matrix.shape[1]) for matrix in matrices]
        network = cls(Layers(tuple(matrices), tuple(biases)), np.zeros(sizes[0]))
        return jax.tree.map(lambda array: jax.device_put(array.astype(np.float32)), network)

    @property
    def sizes(self) -> list[int]:
        return [len(matrix) for matrix in self.layers.matrices]

    @property
    def num_actions(self) -> int:
        return len(self.layers.biases[-1]) // 2

    def fits(self, inputs: Inputs) -> bool:
        return (self.sizes[0], self.num_actions) == inputs.sizes

    def snapshot(self) -> Snapshot:
        header = {"sizes": self.sizes, "actions": self.num_actions}
        return Snapshot(header, self.layers.named() | {"ranges": np.array(self.ranges)})

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> "Network":
        sizes, arrays = snapshot.header["sizes"], snapshot.arrays
        if sizes != [len(arrays[f"matrices{k}"]) for k in range(len(sizes))]:
            raise ValueError("its layers are not of the sizes that it names")
        blank = cls.new(sizes, len(arrays[f"biases{len(sizes) - 1}"]) // 2, np.random.default_rng())
        return cls(blank.layers.read_like(arrays), _checked(arrays["ranges"], (sizes[0],)))

    def logits(self, tensors: np.ndarray) -> np.ndarray:
        """[n, A] before masking."""
        rows = next(size for size in (1024, 64, 1) if size < 8 * len(tensors))
        return in_pieces(lambda piece: _logits(self, piece), rows, tensors)

    def judge(self, tensors: np.ndarray, legal: np.ndarray, rows: int) -> np.ndarray:
        """[n, 2, A] pi and Q. With the same `rows`, no bit of a row depends on the others."""
        return in_pieces(lambda *piece: _judge(self, *piece), rows, tensors, legal)


def _checked(array: np.ndarray, shape: tuple[int, ...]) -> Any:
    if array.shape != shape or array.dtype != np.float32 or not np.isfinite(array).all():
        raise ValueError("its weights are not finite numbers of its network's shape")
    return jax.device_put(array)


def outputs(network: Network, tensors: Any) -> Any:
    """[n, d] -> [n, 2A + 1] Inputs are scaled into [-1, 1], since poker's hold raw bet sizes."""
    hidden = jnp.clip(tensors / jnp.maximum(network.ranges, 1e-30)[None], -1, 1)
    # A matrix game shows only zeros, which would leave every hidden unit dead.
    hidden = jnp.where(network.ranges.any(), hidden, 1)
    *trunk, (head, head_bias) = zip(*network.layers, strict=True)
    for matrix, bias in trunk:
        hidden = jax.nn.relu(hidden @ matrix + bias[None])
    return hidden @ head + head_bias[None]


def heads(network: Network, tensors: Any, legal: Any) -> tuple[Any, Any]:
    """[n, d], [n, A] -> log pi [n, A], and Q = v + a [n, A]."""
    actions, raw = legal.shape[1], outputs(network, tensors)
    log_pi = jax.nn.log_softmax(jnp.where(legal, raw[:, :actions], _MASKED))
    return log_pi, raw[:, actions:-1] + raw[:, -1:]


@jitted
def _logits(network: Network, tensors: Any) -> Any:
    matrices, biases = network.layers
    actions = network.num_actions
    layers = Layers(
        (*matrices[:-1], matrices[-1][:, :actions]), (*biases[:-1], biases[-1][:actions])
    )
    return outputs(network._replace(layers=layers), tensors)


@jitted
def _judge(network: Network, tensors: Any, legal: Any) -> Any:
    log_pi, q = heads(network, tensors, legal)
    return jnp.stack([jnp.exp(log_pi) * legal, q], axis=1)


def pieces(rows: int, *arrays: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Cuts arrays into pieces of one size, padded with zeros, so that JAX compiles once."""
    for start in range(0, len(arrays[0]), rows):
        piece = [array[start : start + rows] for array in arrays]
        if missing := rows - len(piece[0]):
            piece = [np.concatenate([a, np.zeros((missing, *a.shape[1:]), a.dtype)]) for a in piece]
        yield piece


def in_pieces(function: Callable[..., Any], rows: int, *arrays: np.ndarray) -> np.ndarray:
    if len(arrays[0]) == rows:
        return np.asarray(function(*arrays))
    answers = [function(*piece) for piece in pieces(rows, *arrays)]
    return np.concatenate([np.asarray(answer) for answer in answers])[: len(arrays[0])]

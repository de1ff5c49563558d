"""The network of cext/templates/network.pxi in numpy, with its gradients."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES
from tools.train.beat_labels.lessons import Floats, without_sequel

UNITS = LEAD_UNITS, POOLED_UNITS, BEAT_UNITS = 32, 15, 32
CLASS_COUNT = 5
SHAPES = (
    (LEAD_FEATURES, LEAD_UNITS),
    (LEAD_UNITS, POOLED_UNITS + 1),
    (POOLED_UNITS + BEAT_FEATURES, BEAT_UNITS),
    (BEAT_UNITS, CLASS_COUNT),
)
BATCH = 256
STEPS = 7000
LEARNING_RATE = 0.006
WEIGHT_DECAY = 0.1
# In standard deviations of each feature. It keeps the network from knowing a patient by the details of their shapes.
INPUT_NOISE = 0.4
# A beat whose class stays less likely than this loses its pull: some references cannot be told from the signal.
HOPELESS = 0.02


class Network:
    """Each layer is a matrix whose last row is the biases."""

    def __init__(self, random: Generator) -> None:
        self.weights = np.concatenate([random.normal(0, rows**-0.5, (rows + 1) * units) for rows, units in SHAPES])
        self.weights = self.weights.astype(np.float32)
        self.layers = _split(self.weights)

    def scores(self, leads: Floats, lead_counts: NDArray[np.int8], whole: Floats) -> Floats:
        first, second, third, fourth = self.layers
        self._present = np.arange(leads.shape[1]) < lead_counts[:, None]
        self._leads = leads[self._present]
        self._lead_hidden = np.maximum(self._leads @ first[:-1] + first[-1], 0)
        self._encoded = np.zeros((*leads.shape[:2], POOLED_UNITS + 1), np.float32)
        self._encoded[self._present] = self._lead_hidden @ second[:-1] + second[-1]
        attention = np.exp(self._encoded[..., -1].clip(-30, 30)) * self._present
        self._attention = attention / attention.sum(axis=1, keepdims=True)
        self._joined = np.hstack([np.einsum("bl,blu->bu", self._attention, self._encoded[..., :-1]), whole])
        self._hidden = np.maximum(self._joined @ third[:-1] + third[-1], 0)
        return self._hidden @ fourth[:-1] + fourth[-1]

    def gradient(self, of_scores: Floats) -> Floats:
        """Of the weights, for the batch that `scores` saw last."""
        _, second, third, fourth = self.layers
        of_hidden = of_scores @ fourth[:-1].T * (self._hidden > 0)
        of_pooled = of_hidden @ third[:POOLED_UNITS].T
        spread = self._encoded[..., :-1] - self._joined[:, None, :POOLED_UNITS]
        of_attention = np.einsum("blu,bu->bl", spread, of_pooled)
        of_encoded = np.dstack([np.broadcast_to(of_pooled[:, None], spread.shape), of_attention])
        of_encoded = (of_encoded * self._attention[..., None])[self._present]
        of_lead_hidden = of_encoded @ second[:-1].T * (self._lead_hidden > 0)
        inputs = self._leads, self._lead_hidden, self._joined, self._hidden
        pairs = zip(inputs, (of_lead_hidden, of_encoded, of_hidden, of_scores), strict=True)
        return np.concatenate([np.vstack([x.T @ of_y, of_y.sum(axis=0)]).ravel() for x, of_y in pairs])


def _split(weights: Floats) -> list[Floats]:
    ends = np.cumsum([(rows + 1) * units for rows, units in SHAPES])
    return [part.reshape(-1, units) for part, (_, units) in zip(np.split(weights, ends[:-1]), SHAPES, strict=True)]


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return odds / odds.sum(axis=1, keepdims=True)


def train(table: dict[str, NDArray[np.generic]], chances: NDArray[np.float64], seed: int) -> Network:
    """By AdamW, on rows drawn by their chances. The loss is the log of the probability of the classes allowed."""
    random = np.random.default_rng(seed)
    network = Network(random)
    batches = random.choice(len(chances), (STEPS, BATCH), p=chances / chances.sum())
    sample = batches[:100].ravel()
    lead_sample, whole_sample = table["leads"][sample, 0].astype(np.float32), table["whole"][sample].astype(np.float32)
    lead_mean, lead_sd = lead_sample.mean(axis=0), lead_sample.std(axis=0) + 0.02
    whole_mean, whole_sd = whole_sample.mean(axis=0), whole_sample.std(axis=0) + 0.02
    lead_noise = INPUT_NOISE * random.standard_normal((32 * BATCH, *table["leads"].shape[1:]), np.float32)
    whole_noise = INPUT_NOISE * random.standard_normal((32 * BATCH, BEAT_FEATURES), np.float32)
    momentum, variance = np.zeros_like(network.weights), np.zeros_like(network.weights)
    for step, rows in enumerate(batches, 1):
        first = random.integers(31 * BATCH)
        leads = (table["leads"][rows].astype(np.float32) - lead_mean) / lead_sd + lead_noise[first : first + BATCH]
        whole = without_sequel(table["whole"][rows].astype(np.float32), np.arange(BATCH) % 2 == 0)
        whole = (whole - whole_mean) / whole_sd + whole_noise[first : first + BATCH]
        scores = network.scores(leads, table["lead_counts"][rows], whole)
        allowed = table["classes"][rows, None] >> np.arange(CLASS_COUNT) & 1
        odds = softmax(scores)
        right = (odds * allowed).sum(axis=1, keepdims=True)
        of_scores = (odds - softmax(np.where(allowed, scores, -np.inf))) * right / (right + HOPELESS)
        gradient = network.gradient(of_scores / BATCH)
        momentum += 0.1 * (gradient - momentum)
        variance += 0.01 * (gradient**2 - variance)
        rate = LEARNING_RATE * min(step / 100, 1 - step / STEPS)
        network.weights -= rate * (momentum / (np.sqrt(variance) + 1e-7) + WEIGHT_DECAY * network.weights)
    # The scaling is folded into the weights, so that the network takes the features as they come.
    first_layer, _, third_layer, _ = network.layers
    first_layer[:-1] /= lead_sd[:, None]
    first_layer[-1] -= lead_mean @ first_layer[:-1]
    third_layer[POOLED_UNITS:-1] /= whole_sd[:, None]
    third_layer[-1] -= whole_mean @ third_layer[POOLED_UNITS:-1]
    return network

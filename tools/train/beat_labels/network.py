"""The network of cext/templates.pyx, in the form in which it learns."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES
from tools.train.beat_labels.examples import Table
from tools.train.training import dense_weights

UNITS = LEAD_UNITS, POOLED_UNITS, BEAT_UNITS, LAST_UNITS = 32, 31, 64, 32
CLASS_COUNT = 5
BATCH = 512
STEPS = 7000
LEARNING_RATE = 0.006
WEIGHT_DECAY = 0.1
# In standard deviations of each feature. It keeps the network from knowing a patient by the details of their shapes.
SHAPE_NOISE = 0.4
TIMING_NOISE = 0.15
# A beat whose class stays less likely than this loses its pull: some references cannot be told from the signal.
HOPELESS = 0.02


class Network(nn.Module):
    """All leads pass the same two layers, and are pooled by a weight that the second one gives."""

    def __init__(self) -> None:
        super().__init__()
        self.lead_hidden = nn.Linear(len(LEAD_FEATURES), LEAD_UNITS)
        self.lead_out = nn.Linear(LEAD_UNITS, POOLED_UNITS + 1)
        self.beat_hidden = nn.Linear(POOLED_UNITS + len(BEAT_FEATURES), BEAT_UNITS)
        self.last_hidden = nn.Linear(BEAT_UNITS, LAST_UNITS)
        self.scores = nn.Linear(LAST_UNITS, CLASS_COUNT)

    def forward(self, leads: Tensor, lead_counts: Tensor, whole: Tensor) -> Tensor:
        encoded = self.lead_out(self.lead_hidden(leads).relu())
        absent = torch.arange(leads.shape[1]) >= lead_counts[:, None]
        attention = encoded[..., -1].masked_fill(absent, -torch.inf).softmax(1)
        pooled = (attention[..., None] * encoded[..., :-1]).sum(1)
        hidden = self.beat_hidden(torch.cat([pooled, whole], 1)).relu()
        return self.scores(self.last_hidden(hidden).relu())  # type: ignore[no-any-return]

    def weights(self) -> NDArray[np.float32]:
        layers = self.lead_hidden, self.lead_out, self.beat_hidden, self.last_hidden, self.scores
        return np.concatenate([dense_weights(layer).ravel() for layer in layers])


def _fold_in(layer: nn.Linear, mean: Tensor, sd: Tensor) -> None:
    """Makes a layer take its last inputs as they come, rather than standardised."""
    with torch.no_grad():
        layer.weight[:, -len(sd) :] /= sd
        layer.bias -= layer.weight[:, -len(sd) :] @ mean


def fit(table: Table, chances: NDArray[np.float64], random: np.random.Generator) -> Network:
    """On rows drawn by their chances. The loss is the logarithm of the probability of the classes allowed."""
    network = Network()
    all_leads, lead_counts, all_whole, classes = (
        torch.from_numpy(table[name]) for name in ("leads", "lead_counts", "whole", "classes")
    )
    batches = torch.from_numpy(random.choice(len(chances), (STEPS, BATCH), p=chances / chances.sum()))
    lead_sd, lead_mean = torch.std_mean(all_leads[batches[:50].ravel(), 0].float(), 0)
    whole_sd, whole_mean = torch.std_mean(all_whole[batches[:50].ravel()].float(), 0)
    lead_sd, whole_sd = lead_sd + 0.02, whole_sd + 0.02
    timing = torch.tensor([name.startswith(("rhythm.", "next.rr")) for name in BEAT_FEATURES])
    # Drawing noise takes longer than a step, so each step takes a slice of one draw.
    lead_noise = SHAPE_NOISE * torch.randn(32 * BATCH, *all_leads.shape[1:]) - lead_mean / lead_sd
    whole_noise = torch.where(timing, TIMING_NOISE, SHAPE_NOISE) * torch.randn(32 * BATCH, len(timing))
    whole_noise -= whole_mean / whole_sd
    # Half of the beats are shown as they are first judged, before the next one has come.
    later = torch.tensor([name.startswith("next.") for name in BEAT_FEATURES])
    whole_gain = ~(later & (torch.arange(BATCH) % 2 == 0)[:, None]) / whole_sd

    optimiser = torch.optim.AdamW(
        network.parameters(), LEARNING_RATE, (0.9, 0.99), weight_decay=WEIGHT_DECAY, fused=True
    )
    schedule = torch.optim.lr_scheduler.LambdaLR(optimiser, lambda step: min((step + 1) / 100, 1 - step / STEPS))
    for rows, first in zip(batches, random.integers(31 * BATCH, size=STEPS), strict=True):
        leads = torch.addcdiv(lead_noise[first : first + BATCH], all_leads.index_select(0, rows).float(), lead_sd)
        whole = torch.addcmul(whole_noise[first : first + BATCH], all_whole.index_select(0, rows).float(), whole_gain)
        allowed = classes[rows, None] >> torch.arange(CLASS_COUNT) & 1
        right = (network(leads, lead_counts[rows], whole).softmax(1) * allowed).sum(1)
        optimiser.zero_grad()
        (-(right + HOPELESS).log().mean()).backward()
        optimiser.step()
        schedule.step()
    _fold_in(network.lead_hidden, lead_mean, lead_sd)
    _fold_in(network.beat_hidden, whole_mean, whole_sd)
    return network

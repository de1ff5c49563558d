"""The network of cext/atrial/network.pxd in torch, and its fitting."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgd._core.atrial import INTERVAL_INPUTS, LEAD_FEATURE_INPUTS, PROFILE_INPUTS
from ecgd.analysis.atrial import ACTIVITIES, BEST_LEADS, LAYERS, REGULAR_BEGINS
from tools.train.atrial.examples import AF_OR_FLUTTER, Example
from tools.train.training import dense_weights

STEPS, CHANNELS, FEATURES = 34, len(PROFILE_INPUTS), len(LEAD_FEATURE_INPUTS)
FILTERS, FIRST_WIDTH, SECOND_WIDTH, SECOND_STEPS, UNITS = 16, 6, 3, 7, 32
BATCHES, BATCH, LEARNING_RATE, WEIGHT_DECAY, DROPOUT = 6000, 256, 6e-3, 0.1, 0.1
KEPT_LEAD_SHARE, LEADLESS_SHARE = 0.7, 0.03
SIGNED = torch.tensor(["slope" in name for name in PROFILE_INPUTS] * STEPS + [False] * FEATURES)


class Table:
    """All windows. The leads of window `i` are the `counts[i]` rows of `leads` from `firsts[i]` on."""

    def __init__(self, examples: Sequence[Example], shares: Mapping[tuple[str, bool], float]) -> None:
        """`shares` is how often each kind of example is drawn, without and with fibrillation or flutter."""
        windows = [window for example in examples for window in example.windows]
        self.intervals = torch.from_numpy(np.stack([window.intervals for window in windows]))
        self.leads = torch.from_numpy(np.concatenate([window.leads for window in windows]))
        self.counts = torch.tensor([len(window.leads) for window in windows])
        self.firsts = self.counts.cumsum(0) - self.counts
        labels = torch.tensor([int(window.label) for window in windows])
        self.right = (labels[:, None] >> torch.arange(len(ACTIVITIES)) & 1).bool()
        # A long recording counts for more than a short one, but not in proportion: it is one patient.
        groups, weights = [], []
        for example in examples:
            own = [(example.kind, bool(window.label & AF_OR_FLUTTER)) for window in example.windows]
            sizes = Counter(own)
            groups += own
            weights += [sizes[group] ** -0.5 for group in own]
        totals = Counter[tuple[str, bool]]()
        for group, weight in zip(groups, weights, strict=True):
            totals[group] += weight  # type: ignore[assignment]
        self.chances = torch.tensor([w * shares[g] / totals[g] for g, w in zip(groups, weights, strict=True)])


class AtrialNetwork(nn.Module):
    def __init__(self, table: Table) -> None:
        super().__init__()
        self.first = nn.Linear(FIRST_WIDTH * CHANNELS, FILTERS)
        self.second = nn.Linear(SECOND_WIDTH * FILTERS, FILTERS)
        self.lead = nn.Linear(SECOND_STEPS * FILTERS + FEATURES, UNITS)
        self.intervals = nn.Linear(len(INTERVAL_INPUTS), UNITS)
        self.head = nn.Linear(3 * UNITS, UNITS)
        self.output = nn.Linear(UNITS, len(ACTIVITIES))
        self._features = torch.std_mean(table.leads[:, -FEATURES:].float(), 0)
        self._intervals = torch.std_mean(table.intervals, 0)

    def forward(self, intervals: Tensor, leads: Tensor, present: Tensor) -> Tensor:
        """`leads` has a row for each true value of `present`, which has a row for each window."""
        first = self.first(leads[:, :-FEATURES].unfold(1, FIRST_WIDTH * CHANNELS, 2 * CHANNELS)).relu().flatten(1)
        second = self.second(first.unfold(1, SECOND_WIDTH * FILTERS, 2 * FILTERS)).relu().flatten(1)
        features = (leads[:, -FEATURES:] - self._features[1]) / self._features[0]
        units = torch.zeros(*present.shape, UNITS)
        units[present] = self.lead(torch.cat([second, features], 1)).relu()
        timing = self.intervals((intervals - self._intervals[1]) / self._intervals[0]).relu()
        pooled = torch.cat([units.amax(1), units.sum(1) / present.sum(1, keepdim=True).clamp(min=1), timing], 1)
        return self.output(self.head(nn.functional.dropout(pooled, DROPOUT, self.training)).relu())

    def arrays(self) -> dict[str, NDArray[np.float32]]:
        """With the scaling of the features folded into the weights."""
        arrays = {name: dense_weights(getattr(self, name)) for name in LAYERS}
        for name, (spread, mean) in (("lead", self._features), ("intervals", self._intervals)):
            scaled = arrays[name][-1 - len(mean) : -1]
            scaled /= spread.numpy()[:, None]
            arrays[name][-1] -= mean.numpy() @ scaled
        return arrays


def _with_lengths_shuffled(intervals: Tensor) -> Tensor:
    """Of the regular rhythms only sinus has long recordings, so a full window would pass for a sign of it."""
    regular = (intervals[:, INTERVAL_INPUTS.index("median_step")].exp() < REGULAR_BEGINS).nonzero().flatten()
    fewness = INTERVAL_INPUTS.index("fewness")
    intervals[regular, fewness] = intervals[regular[torch.randperm(len(regular))], fewness]
    return intervals


def fit(table: Table) -> AtrialNetwork:
    """Each window is seen in some of its leads or in none, each either way up."""
    network = AtrialNetwork(table)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=BATCHES, pct_start=0.1)
    places = torch.arange(len(BEST_LEADS))
    for batch in torch.multinomial(table.chances, BATCHES * BATCH, replacement=True).view(BATCHES, BATCH):
        draws = torch.rand(BATCH, len(places)) + (places >= table.counts[batch, None])
        present = (draws < KEPT_LEAD_SHARE) | (draws == draws.amin(1, keepdim=True)) & (draws < 1)
        present &= torch.rand(BATCH, 1) > LEADLESS_SHARE
        leads = table.leads[(table.firsts[batch, None] + places)[present]].float()
        leads = torch.where(SIGNED & (torch.rand(len(leads), 1) < 0.5), -leads, leads)
        logits = network(_with_lengths_shuffled(table.intervals[batch]), leads, present)
        loss = (logits.logsumexp(1) - logits.masked_fill(~table.right[batch], -1e4).logsumexp(1)).mean()
        optimiser.zero_grad()
        loss.backward()
        optimiser.step()
        schedule.step()
    return network.eval()

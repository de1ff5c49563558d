"""The networks of cext/stream/network.pxd in a form that can be trained."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgd.analysis.stream import CONTEXT_INPUTS, LAYERS, LEAD_INPUTS
from tools.train.detector.examples import Examples
from tools.train.training import dense_weights

LEAD_HIDDEN, CONTEXT_HIDDEN, BLOCK = 96, 64, 32
BATCH = 768
SHAPE_LOSS_SHARE = 0.5
RESAMPLINGS = 2


class Networks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.lead_1 = nn.Linear(sum(LEAD_INPUTS.values()), LEAD_HIDDEN)
        self.lead_2 = nn.Linear(LEAD_HIDDEN, BLOCK)
        self.attention = nn.Linear(BLOCK, 1)
        self.pooled = nn.Linear(BLOCK, BLOCK)
        self.shape_score = nn.Linear(BLOCK, 1)
        self.context_1 = nn.Linear(BLOCK + sum(CONTEXT_INPUTS.values()), CONTEXT_HIDDEN)
        self.context_2 = nn.Linear(CONTEXT_HIDDEN, BLOCK)
        self.context_score = nn.Linear(BLOCK, 1)
        nn.init.zeros_(self.context_score.weight)

    def forward(self, leads: Tensor, owner: Tensor, context: Tensor) -> tuple[Tensor, Tensor]:
        """The log odds by shape alone, and in all. `owner` gives the peak of each row of `leads`."""
        opinions = self.lead_2(self.lead_1(leads).relu()).relu()
        weights = self.attention(opinions).clamp(-20, 20).exp()
        total = torch.zeros(len(context), 1).index_add(0, owner, weights)
        summary = self.pooled(torch.zeros(len(context), BLOCK).index_add(0, owner, weights * opinions) / total).relu()
        shape = self.shape_score(summary)[:, 0]
        hidden = self.context_2(self.context_1(torch.cat([summary, context], 1)).relu()).relu()
        return shape, shape + self.context_score(hidden)[:, 0]

    def layers(self) -> dict[str, NDArray[np.float32]]:
        return {name: dense_weights(getattr(self, name)) for name in LAYERS}


def plain_threshold() -> Networks:
    """Takes any peak with a sixth of the usual beat's energy. The first examples are gathered with it."""
    networks = Networks().requires_grad_(False)
    for parameter in networks.parameters():
        parameter.zero_()
    names = [name for name, length in LEAD_INPUTS.items() for _ in range(length)]
    networks.lead_1.weight[0, names.index("energy_over_usual")], networks.lead_1.bias[0] = 1, 3
    networks.lead_2.weight[0, 0] = networks.pooled.weight[0, 0] = 1
    networks.shape_score.weight[0, 0], networks.shape_score.bias[0] = 5, -11.75
    return networks


def fit(networks: Networks, examples: Examples, steps: int, rate: float) -> float:
    """Draws the examples that are still hard more often, and weighs them less for it. Returns the mean loss before."""
    leads, counts, context, truth, weight = map(torch.from_numpy, examples)
    firsts = counts.cumsum(0) - counts

    def loss_of(rows: Tensor) -> Tensor:
        owner = torch.repeat_interleave(counts[rows])
        lead_rows = (firsts[rows] - counts[rows].cumsum(0) + counts[rows])[owner] + torch.arange(len(owner))
        shape, odds = networks(leads.index_select(0, lead_rows).float(), owner, context.index_select(0, rows).float())
        entropy = nn.functional.binary_cross_entropy_with_logits
        losses = entropy(odds, truth[rows], reduction="none")
        return weight[rows] * (losses + SHAPE_LOSS_SHARE * entropy(shape, truth[rows], reduction="none"))

    optimiser = torch.optim.AdamW(networks.parameters(), rate, weight_decay=0.04, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.08)
    losses = []
    for _ in range(RESAMPLINGS):
        with torch.no_grad():
            loss = torch.cat([loss_of(rows) for rows in torch.arange(len(counts)).split(4096)])
        losses.append(float(loss.mean()))
        chance = (0.06 + 1.5 * loss.sqrt()).clamp(max=1)
        for rows in torch.multinomial(chance, steps // RESAMPLINGS * BATCH, replacement=True).split(BATCH):
            optimiser.zero_grad()
            (loss_of(rows) / chance[rows]).mean().backward()
            optimiser.step()
            schedule.step()
    return losses[0]

"""The networks of cext/stream/network.pxd in a form that can be trained."""

from collections.abc import Callable

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

MAX_LEADS, LEAD_INPUTS, LEAD_HIDDEN, RHYTHM_INPUTS, BLOCK = 4, 64, 64, 32, 32
RELATIVE_ENERGY = 47
ODDS_SCALE = 5
BATCH = 1024


class Networks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.lead_1, self.lead_2 = nn.Linear(LEAD_INPUTS, LEAD_HIDDEN), nn.Linear(LEAD_HIDDEN, BLOCK)
        self.attention, self.pooled, self.shape_score = (
            nn.Linear(BLOCK, 1),
            nn.Linear(BLOCK, BLOCK),
            nn.Linear(BLOCK, 1),
        )
        self.rhythm_1, self.rhythm_2 = nn.Linear(RHYTHM_INPUTS, BLOCK), nn.Linear(BLOCK, BLOCK)
        self.rhythm_score = nn.Linear(BLOCK, 1)
        nn.init.zeros_(self.rhythm_score.weight)

    def shape_odds(self, leads: Tensor, lead_count: Tensor) -> Tensor:
        present = torch.arange(MAX_LEADS) < lead_count[:, None]
        owner = present.nonzero()[:, 0]
        opinions = self.lead_2(self.lead_1(leads[present].float()).relu()).relu()
        heed = self.attention(opinions).clamp(-20, 20).exp()
        total = torch.zeros(len(leads), 1).index_add(0, owner, heed)
        pooled = torch.zeros(len(leads), BLOCK).index_add(0, owner, heed * opinions) / total
        return self.shape_score(self.pooled(pooled).relu())[:, 0]

    def rhythm_odds(self, timing: Tensor) -> Tensor:
        return ODDS_SCALE * timing[:, 0] + self.rhythm_score(self.rhythm_2(self.rhythm_1(timing).relu()).relu())[:, 0]

    def flat(self) -> NDArray[np.float32]:
        layers = [torch.cat([layer.weight.T, layer.bias[None]]).ravel() for layer in self.children()]
        return torch.cat(layers).detach().numpy()


def plain_threshold() -> NDArray[np.float32]:
    """Weights that take any peak with a sixth of the usual beat's energy. The first examples are gathered with them."""
    networks = Networks().requires_grad_(False)
    for parameter in networks.parameters():
        parameter.zero_()
    networks.lead_1.weight[0, RELATIVE_ENERGY], networks.lead_1.bias[0] = 1, 3
    networks.lead_2.weight[0, 0] = networks.pooled.weight[0, 0] = 1
    networks.shape_score.weight[0, 0], networks.shape_score.bias[0] = 10, -23.5
    return networks.flat()


def fit(
    networks: Networks, odds: Callable[..., Tensor], inputs: list[Tensor], truth: Tensor, steps: int, rate: float
) -> float:
    """Draws the examples that are still hard more often, and weighs them less for it. Returns the mean loss before."""
    optimiser = torch.optim.AdamW(networks.parameters(), rate, weight_decay=0.03)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, total_steps=steps, pct_start=0.1)
    loss_of = nn.BCEWithLogitsLoss(reduction="none")
    truth, losses = truth.float(), []
    for _ in range(2):
        with torch.no_grad():
            parts = zip(*(part.split(1 << 14) for part in inputs), strict=True)
            loss = loss_of(torch.cat([odds(*part) for part in parts]), truth)
        losses.append(float(loss.mean()))
        chance = (0.15 + 3 * loss.sqrt()).clamp(max=1)
        for rows in torch.multinomial(chance, steps // 2 * BATCH, replacement=True).split(BATCH):
            optimiser.zero_grad()
            (loss_of(odds(*(part[rows] for part in inputs)), truth[rows]) / chance[rows]).mean().backward()
            optimiser.step()
            schedule.step()
    return losses[0]

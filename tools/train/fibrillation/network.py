"""The network of cext/fibrillation.pyx, in the form in which it learns."""

import math

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from ecgd._core.fibrillation import SCALE_FLOOR_MV, SOFT_LIMIT

BATCH = 128


def stage(inputs: int, outputs: int, taps: int, stride: int) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, (1, taps), (1, stride), (0, taps // 2), bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU())


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.each_lead = nn.Sequential(stage(1, 16, 13, 4), stage(16, 16, 5, 2))
        self.both_leads = nn.Sequential(stage(32, 32, 5, 2), stage(32, 32, 5, 2), stage(32, 32, 5, 1))
        self.hidden = nn.Linear(66, 32)
        self.verdicts = nn.Linear(32, 2)

    def forward(self, waves: Tensor) -> Tensor:
        """From (window, lead, sample) in mV to the log odds of fibrillation and of a run."""
        scale = waves.abs().mean(2, keepdim=True) + SCALE_FLOOR_MV
        scaled = waves / (scale + waves.abs() / SOFT_LIMIT)
        leads = self.each_lead(
            scaled.transpose(0, 1).reshape(-1, 1, 1, waves.shape[2]).to(memory_format=torch.channels_last)
        )
        first, second = leads.chunk(2)
        features = self.both_leads(torch.cat([first + second, (first - second).abs()], 1))[:, :, 0]
        sizes = scale[:, :, 0].log().sort(1).values
        summary = torch.cat([features.mean(2), features.amax(2), sizes], 1)
        return self.verdicts(nn.functional.dropout(self.hidden(summary).relu(), 0.1, self.training))

    def weights(self) -> NDArray[np.float32]:
        """Layer by layer, the weights as (tap, input, output) and then the biases, with the normalisation folded in."""
        parts = []
        for convolution, norm, _ in (*self.each_lead, *self.both_leads):
            gain = norm.weight / (norm.running_var + norm.eps).sqrt()
            parts += [convolution.weight[:, :, 0].permute(2, 1, 0) * gain, norm.bias - gain * norm.running_mean]
        for layer in (self.hidden, self.verdicts):
            parts += [layer.weight.T, layer.bias]
        return torch.cat([part.detach().flatten() for part in parts]).numpy()


def fit(waves: NDArray[np.float16], labels: NDArray[np.float32], epochs: int) -> Network:
    network = Network().to(memory_format=torch.channels_last)
    steps = epochs * math.ceil(len(waves) / BATCH)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.05, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, total_steps=steps, pct_start=0.15)
    all_waves, all_labels = torch.from_numpy(waves), torch.from_numpy(labels)
    for epoch in range(epochs):
        total = 0.0
        for batch in torch.randperm(len(waves)).split(BATCH):
            wanted, signs = all_labels[batch], torch.randint(2, (len(batch), 2, 1)) * 2.0 - 1
            odds = network(all_waves[batch].float() * signs)
            # The labels are softened, as some of them are wrong.
            losses = nn.functional.binary_cross_entropy_with_logits(
                odds, 0.005 + 0.99 * wanted.nan_to_num(), reduction="none"
            )
            loss = (losses * ~wanted.isnan()).mean()
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            schedule.step()
            total += loss.item() * len(batch)
        print(f"epoch {epoch + 1}: loss {total / len(waves):.4f}", flush=True)
    return network.eval()

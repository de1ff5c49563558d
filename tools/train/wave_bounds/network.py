"""The network of cext/delineate/network.pxd, and its training."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn import functional

from ecgd._core.delineate import INPUTS, NETWORK_SPACINGS, NETWORK_TAPS, NETWORK_UNITS, PROFILE_PLACES
from ecgd.analysis.measure.tracking import REACH_PLACES, Wave
from tools.train.wave_bounds.examples import Examples

BATCH = 64
LEARNING_RATE = 0.012
WEIGHT_DECAY = 0.1
SPREAD_PLACES = 0.8  # of the chances that the network is asked to give round a true bound
CLOSE_PLACES = 0.5  # errors beyond this count by their size, not their square
ERROR_WEIGHT = 0.7
CART_PLACE_WEIGHT = 0.3  # of the cart's QRS only the width is known; its place is a guess
RULED_OUT = -1e4

PLACES = torch.arange(float(PROFILE_PLACES))


class Network(torch.nn.Module):
    def __init__(self, profiles: torch.Tensor) -> None:
        """The inputs are standardised by the mean and spread of these profiles."""
        super().__init__()
        self.centre, self.spread = profiles.mean((0, 1)), profiles.std((0, 1))
        # As images one row high with their channels last, the layers train twice as fast as with Conv1d.
        taps = (1, NETWORK_TAPS)
        self.first = torch.nn.Conv2d(len(INPUTS), NETWORK_UNITS, taps)
        self.layers = torch.nn.ModuleList(
            torch.nn.Conv2d(NETWORK_UNITS, NETWORK_UNITS, taps, dilation=(1, spacing), padding=(0, spacing))
            for spacing in NETWORK_SPACINGS
        )
        self.outputs = torch.nn.Parameter(torch.zeros(2, NETWORK_UNITS))
        self.to(memory_format=torch.channels_last)

    def forward(self, profiles: torch.Tensor) -> torch.Tensor:
        """The score of each place, by example and bound."""
        inputs = (functional.pad(profiles, (0, 0, 1, 1)) - self.centre) / self.spread
        units = self.first(inputs[:, None].permute(0, 3, 1, 2)).relu_()
        for layer in self.layers:
            units = units + layer(units).relu_()
        return (units.permute(0, 2, 3, 1)[:, 0] @ self.outputs.T).transpose(1, 2).contiguous()

    @torch.no_grad()
    def weights(self) -> NDArray[np.float32]:
        taps = self.first.weight[:, :, 0].permute(2, 1, 0) / self.spread[:, None]
        parts = [taps, self.first.bias - (taps * self.centre[:, None]).sum((0, 1))]
        for layer in self.layers:
            parts += [layer.weight[:, :, 0].permute(2, 1, 0), layer.bias]
        return torch.cat([part.flatten() for part in (*parts, self.outputs)]).numpy()


def _miss(errors: torch.Tensor) -> torch.Tensor:
    return (CLOSE_PLACES**2 + errors**2).sqrt()


def _loss(wave: Wave, scores: torch.Tensor, places: torch.Tensor, from_cart: torch.Tensor) -> torch.Tensor:
    true, allowed = places[:, :2, None], (places[:, 2:4, None] <= PLACES) & (places[:, 3:5, None] >= PLACES)
    if wave == "t":
        scores, true, allowed = scores[:, 1:], true[:, 1:], allowed[:, 1:]
    scores = scores.masked_fill(~allowed, RULED_OUT)
    wanted = (-0.5 * ((PLACES - true) / SPREAD_PLACES) ** 2).masked_fill(~allowed, RULED_OUT).softmax(2)
    near = scores.masked_fill((PLACES - true).abs() > REACH_PLACES[wave] + 2, RULED_OUT).softmax(2)
    errors = near @ PLACES - true[..., 0]
    loss = (ERROR_WEIGHT * _miss(errors) - (wanted * scores.log_softmax(2)).sum(2)).sum(1)
    if wave == "qrs":
        loss = loss * torch.where(from_cart, CART_PLACE_WEIGHT, 1.0)
    if wave != "t":
        loss = loss + ERROR_WEIGHT * _miss(errors[:, 1] - errors[:, 0])
    return loss.mean()


def fit(wave: Wave, examples: Examples, steps: int) -> NDArray[np.float32]:
    profiles, places, from_cart = map(torch.as_tensor, examples)
    network = Network(profiles[::16].float())
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=WEIGHT_DECAY, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=steps, pct_start=0.1)
    for _ in range(steps):
        rows = torch.randint(len(profiles), (BATCH,))
        optimiser.zero_grad()
        _loss(wave, network(profiles[rows].float()), places[rows], from_cart[rows]).backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0)
        optimiser.step()
        schedule.step()
    return network.weights()

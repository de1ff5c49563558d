"""The five networks of cext/delineate/refine.pxi, trained together, because some references give only intervals."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn import functional

from ecgd._core.delineate import NETWORK_REACH, NETWORK_TAP_STRIDE, NETWORK_TAPS, NETWORK_UNITS, PROFILE_CHANNELS
from ecgd.analysis.measure.median_beat import STEP_MS
from ecgd.analysis.measure.refiner import STEP_ROWS
from tools.train.wave_bounds.cases import BOUNDS, INTERVALS, LATER_T_END_MS
from tools.train.wave_bounds.examples import VIEWS, Examples

STEPS = 2000
BATCH = 96
LEARNING_RATE = 0.02
WEIGHT_DECAY = 0.15
SHARES = {"ludb": 0.33, "chapman": 0.27, "drawn": 0.4}
CLOSE_MS = 3.0  # errors beyond this count by their size, not their square
ASTRAY_MS = 40.0  # a reference this far from the rules' result marks another wave, and teaches nothing about an edge
BOUND_WEIGHT = 0.5
PLACE_WEIGHT = 0.5
CENTRE = 0.4  # of the profiles; inputs round zero train faster

STEPS_MS = torch.tensor([STEP_ROWS[bound] * STEP_MS for bound in BOUNDS])
LUDB_MS = torch.tensor([-LATER_T_END_MS * (key == "qt_ms") for key in INTERVALS])
PLACES = torch.arange(-NETWORK_REACH, NETWORK_REACH + 1.0)
STARTS, STOPS = (list(ends) for ends in zip(*INTERVALS.values(), strict=True))


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        inputs = PROFILE_CHANNELS * NETWORK_TAPS
        self.taps = torch.nn.Parameter(torch.randn(len(BOUNDS), inputs, NETWORK_UNITS) * inputs**-0.5)
        self.biases = torch.nn.Parameter(torch.zeros(len(BOUNDS), 1, NETWORK_UNITS))
        self.outputs = torch.nn.Parameter(torch.randn(len(BOUNDS), NETWORK_UNITS, 1) * 0.3)
        self.pull = torch.nn.Parameter(torch.ones(len(BOUNDS), 1))
        """Towards where the rules put the bound."""
        self.cart_ms = torch.nn.Parameter(torch.zeros(len(INTERVALS)))
        """By how much the Chapman cart's intervals exceed the product's."""

    def _priors(self) -> torch.Tensor:
        return -self.pull * (2 * PLACES / NETWORK_REACH) ** 2

    def forward(self, profiles: torch.Tensor) -> torch.Tensor:
        """The score of each place, by example and bound."""
        width = (NETWORK_TAPS - 1) * NETWORK_TAP_STRIDE + 1
        windows = (profiles - CENTRE).unfold(3, width, 1)[..., ::NETWORK_TAP_STRIDE]
        inputs = windows.permute(1, 0, 3, 2, 4).reshape(len(BOUNDS), -1, self.taps.shape[1])
        scores = torch.relu(inputs @ self.taps + self.biases) @ self.outputs
        return scores.view(len(BOUNDS), len(profiles), -1).transpose(0, 1) + self._priors()

    @torch.no_grad()
    def weights(self) -> dict[str, NDArray[np.float32]]:
        biases = self.biases[:, 0] - CENTRE * self.taps.sum(1)
        rows = torch.cat([self.taps.flatten(1), biases, self.outputs[..., 0], self._priors()], 1)
        return dict(zip(BOUNDS, rows.numpy(), strict=True))


def _intervals_ms(bounds_ms: torch.Tensor) -> torch.Tensor:
    return bounds_ms[:, STOPS] - bounds_ms[:, STARTS]


def _miss(errors_ms: torch.Tensor, counts: torch.Tensor) -> torch.Tensor:
    return ((CLOSE_MS**2 + torch.where(counts, errors_ms, 0) ** 2).sqrt()).sum()


def fit(examples: Examples, chosen: NDArray[np.bool_]) -> Network:
    torch.manual_seed(0)
    network, random = Network(), np.random.default_rng(0)
    chance = sum(share * (part := chosen & (examples["origin"] == name)) / part.sum() for name, share in SHARES.items())
    profiles, seen_from_ms, true_ms, intervals_ms = (
        torch.as_tensor(examples[key], dtype=torch.float32)
        for key in ("profiles", "seen_from_ms", "true_ms", "intervals_ms")
    )
    from_cart, from_ludb = (torch.as_tensor(examples["origin"] == name)[:, None] for name in ("chapman", "ludb"))
    plausible = (intervals_ms - _intervals_ms(seen_from_ms[:, 0])).abs() < ASTRAY_MS
    groups = [
        {"params": [network.taps, network.outputs]},
        {"params": [network.biases, network.pull, network.cart_ms], "weight_decay": 0},
    ]
    optimiser = torch.optim.AdamW(groups, weight_decay=WEIGHT_DECAY)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, LEARNING_RATE, total_steps=STEPS, pct_start=0.1)
    for _ in range(STEPS):
        rows, views = random.choice(len(chance), BATCH, p=chance), random.integers(VIEWS, size=BATCH)
        scores, start_ms = network(profiles[rows, views]), seen_from_ms[rows, views]
        true_steps = (true_ms[rows] - start_ms) / STEPS_MS
        in_reach, true_steps = true_steps.abs() < NETWORK_REACH, true_steps.nan_to_num()
        moved_ms = scores.softmax(2) @ PLACES * STEPS_MS
        conventions_ms = from_cart[rows] * network.cart_ms + from_ludb[rows] * LUDB_MS
        measured_ms = _intervals_ms(start_ms.nan_to_num() + moved_ms) + conventions_ms
        near_truth = functional.softmax(-0.5 * (PLACES - true_steps[..., None]) ** 2, 2)
        loss = (
            _miss(measured_ms - intervals_ms[rows].nan_to_num(), plausible[rows])
            + BOUND_WEIGHT * _miss(moved_ms - true_steps * STEPS_MS, in_reach)
            - PLACE_WEIGHT * (near_truth * scores.log_softmax(2))[in_reach].sum()
        )
        optimiser.zero_grad()
        (loss / BATCH).backward()
        optimiser.step()
        schedule.step()
    return network


@torch.no_grad()
def errors_ms(network: Network, examples: Examples, chosen: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Measured less reference, by example and interval."""
    moved_ms = network(torch.as_tensor(examples["profiles"][chosen, 0])).softmax(2) @ PLACES * STEPS_MS
    measured_ms = _intervals_ms(torch.as_tensor(examples["seen_from_ms"][chosen, 0]) + moved_ms)
    return np.asarray(measured_ms.numpy() - examples["intervals_ms"][chosen])

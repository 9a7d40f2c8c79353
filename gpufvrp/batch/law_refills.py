"""The exact expected number of refills, where demands have laws or are not there every day.

It is the series of `exact_refills.py` on a lattice, where it has an end. The smeared part of a load
is half beyond a multiple of the capacity that it falls on. The exact part is not, so its series
is taken half a cell lower.
"""

import math

import numpy as np
import torch
from torch import Tensor

from gpufvrp.batch.exact_refills import SLACK, Refills, TriangleRefills, series
from gpufvrp.batch.lattice import cells_for, in_cells
from gpufvrp.batch.plans import Plans
from gpufvrp.problem.demands import Demands

_ENTRIES = 2**22  # of the spectra, where that leaves enough cells
_NO_CHANCE = 1e-30


def exact_refills(
    demands: Demands, capacity: float, device: torch.device, head_start: float = 0.0
) -> Refills:
    kind = LawRefills if demands.needs_laws else TriangleRefills
    return kind(demands, capacity, device, head_start)


class LawRefills(Refills):
    def _prepare(self, device: torch.device) -> None:
        demands, capacity = self.demands, self.capacity
        lawless = demands.laws.rows < 0
        varies = (demands.cumulants[:, 1] > 0) | ~lawless
        floors = demands.scenarios + (demands.triangles[:, 0] * ~(varies & lawless))[:, None]
        numbers: dict = {}
        rows = np.zeros(len(varies), dtype=int)  # the first is for no amount at all
        for node in np.flatnonzero(varies).tolist():
            drawn = demands.law_of(node), demands.order_chances[node]
            rows[node] = numbers.setdefault(drawn, len(numbers) + 1)
        affordable = max(_ENTRIES // (len(numbers) + 1), 1024)
        room = capacity - self.head_start  # of which the capacity is a multiple
        rooms, laws = round(capacity / room), [law for law, _ in numbers]
        least, most_cells = (
            max(cells // rooms, 1024) for cells in (min(4096, affordable), affordable)
        )
        smooth, finest = (least, min(2**16, most_cells)), min(4 * most_cells, 2**18)
        self.cells = cells = rooms * cells_for(laws, room, smooth, finest, np.unique(floors))
        cell = capacity / cells
        pairs = np.r_[floors.ravel(), room] / (2 * cell)
        staggered = bool(np.abs(pairs - pairs.round()).max() < 1e-6)
        # After a head start only the first refill is asked for.
        most = room + cell if self.head_start else math.inf
        kind = np.float64 if len(numbers) * cells <= 4 * _ENTRIES else np.float32
        spectra = np.zeros((2, len(numbers) + 1, cells // 2, 2), kind)
        # The mean, least and most; and the chances of being exact, of the cell 0, and of both.
        sums, shares = np.zeros((len(numbers) + 1, 3)), np.ones((len(numbers) + 1, 3))
        for (law, chance), row in numbers.items():
            places, *parts = in_cells(law, cell, most, staggered).on_some_days(chance)
            wrapped = [np.bincount(places % cells, part, cells) for part in parts]
            spectrum = np.fft.rfft(wrapped)[:, 1:].conj()
            moduli = np.log(np.abs(spectrum).clip(min=_NO_CHANCE))
            spectra[:, row] = np.stack([moduli, np.angle(spectrum)], 2)
            low, _, high = law.span
            sums[row] = cell * (places @ parts[0]), low * (chance == 1), min(high, most)
            shares[row] = parts[1].sum(), *(part[places == 0].sum() for part in parts)
        harmonics = (
            int(np.flatnonzero(spectra[:, 1:, :, 0].max((0, 1), initial=-99) > -30).max(initial=0))
            + 1
        )
        angles = math.pi * np.arange(1, harmonics + 1) / cells
        weights = np.stack([1 / np.tan(angles), 1 / np.sin(angles)]) / cells
        weights[:, 2 * np.arange(1, harmonics + 1) == cells] /= 2
        self.is_smeared = bool((shares[:, 0] < 1 - 1e-9).any())
        logs = np.log(shares.clip(min=_NO_CHANCE))
        self.floors, self.rows, self.sums, self.log_shares, self.log_spectra, self.weights = (
            torch.as_tensor(np.ascontiguousarray(values), device=device)
            for values in (floors, rows, sums, logs, spectra[:, :, :harmonics], weights)
        )

    def _by_day(self, plans: Plans) -> Tensor:
        floors = plans.running_sum(self.floors[plans.tours]) + self.head_start  # [.., day]
        rows, turns = self.rows[plans.tours], floors / self.capacity
        mean, least, most = plans.running_sum(self.sums[rows])[..., None].unbind(2)
        exact, zero, both = plans.running_sum(self.log_shares[rows]).exp()[..., None].unbind(2)
        lowered = (((turns - SLACK) * self.cells).ceil() - 0.5) / self.cells
        refills = mean / self.capacity + turns - 0.5 + exact * (lowered - turns)
        refills = refills + (zero + both) / 2 * (turns <= SLACK)  # no load needs no refill
        refills = refills + series(plans, rows, self.log_spectra[1], lowered, self.weights[1])
        if self.is_smeared:
            whole, part = (series(plans, rows, s, turns, self.weights[0]) for s in self.log_spectra)
            refills = refills + whole - part
        return refills.clamp(self._count(floors + least), self._count(floors + most))

    def alone(self, nodes: Tensor) -> Tensor:
        return self(Plans(nodes[None], torch.ones_like(nodes[None], dtype=torch.bool)))[0]

    def as_products(self) -> tuple[Tensor, Tensor, Tensor] | None:
        """For a kernel: `[node]` means in capacities, and `[node, term]` complex factors with
        `[term]` weights. Expected refills are the sum of a load's means, less 1/2, plus the
        imaginary part of its products, weighted. None unless crisp amounts are whole cells.
        """
        demands, cells = self.demands, self.floors.cpu().numpy() * self.cells / self.capacity
        if demands.scenarios.any() or np.abs(cells - cells.round()).max() > 1e-6:
            return None
        turns = self.floors[:, :1] / self.capacity
        orders = torch.arange(1, self.weights.shape[1] + 1).to(turns)
        modulus, phase = self.log_spectra[:, self.rows].double().unbind(3)
        whole, part = torch.polar(modulus.exp(), phase + 2 * math.pi * turns * orders)
        smeared, exact = (
            self.weights[0],
            torch.polar(self.weights[1], -math.pi / self.cells * orders),
        )
        shares = self.log_shares[self.rows].exp()
        shares[:, 1:] *= turns == 0
        factors = [part, shares.to(part), *[whole] * self.is_smeared]
        weights = [
            exact - smeared * self.is_smeared,
            exact.new_tensor([-0.5j / self.cells, 0.5j, 0.5j]),
        ]
        weights += [smeared.to(exact)] * self.is_smeared
        means = self.sums[self.rows, 0] / self.capacity + turns[:, 0]
        return means, torch.cat(factors, 1), torch.cat(weights)

"""What decisions share whose variables each run from 0 to a most, and cost nothing."""

import numpy as np

from netdesign.network.arrays import Floats, Ints


class Box:
    most: Ints

    @property
    def least(self) -> Ints:
        return np.zeros_like(self.most)

    def cost(self, designs: Ints) -> Floats:
        return np.zeros(len(designs))

    def shifted(self, index: int, value: int, by: int) -> int:
        return int(np.clip(value + by, 0, self.most[index]))

    def repaired(self, design: Ints, random: np.random.Generator) -> Ints:
        return design

"""A Sylvester matrix in one variable as convolution blocks, which takes linear memory."""

from itertools import accumulate

import numpy as np

from ..._arithmetic.arrays import Rounded
from ..._arithmetic.interface import Arithmetic
from ..._core.solvers.linear.toeplitz import ConvolutionBlocks
from .sylvester import Sylvester


class BlockSylvester:
    """It stands in for the `AffineStructure` of inputs in the power basis, without derivatives."""

    def __init__(self, sylvester: Sylvester) -> None:
        self._sylvester, self._pivot = sylvester, sylvester.pivot
        self._lengths = [degree + 1 for degree in sylvester.degrees]
        self._widths = [sylvester.widths[j] for j in (*sylvester.others, sylvester.pivot)]
        self.shape = sum(sylvester.heights), sum(self._widths)

    def rounded(self, arithmetic: Arithmetic) -> "BlockSylvester":
        return self

    def matrix(self, c: Rounded) -> ConvolutionBlocks:
        inputs, others = _pieces(c, self._lengths), self._sylvester.others
        blocks = {(i, i): inputs[self._pivot] for i in range(len(others))}
        blocks |= {(i, len(others)): inputs[j] for i, j in enumerate(others)}
        return ConvolutionBlocks(blocks, self._widths)

    def right_map(self, v: Rounded) -> ConvolutionBlocks:
        """H(v), with H(v) c = S(c) v."""
        *cofactors, last = _pieces(v, self._widths)
        blocks = {(i, self._pivot): u for i, u in enumerate(cofactors)}
        blocks |= dict.fromkeys(enumerate(self._sylvester.others), last)
        return ConvolutionBlocks(blocks, self._lengths)


def _pieces(vector: Rounded, lengths: list[int]) -> list[Rounded]:
    return np.split(vector, list(accumulate(lengths[:-1])))

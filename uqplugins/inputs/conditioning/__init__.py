"""Draw some inputs anew while the others are held, under any dependence."""

from uqplugins.inputs.conditioning.blocks import BlockLaw
from uqplugins.inputs.conditioning.pairs import Pairs
from uqplugins.inputs.conditioning.reading import in_blocks, without_copula

__all__ = ["BlockLaw", "Pairs", "in_blocks", "without_copula"]

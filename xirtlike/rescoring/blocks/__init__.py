"""Features in named blocks. New evidence is one module here, and one entry below."""

from xirtlike.rescoring.blocks.block import BlockFunction
from xirtlike.rescoring.blocks.engine import engine_block
from xirtlike.rescoring.blocks.match import match_block
from xirtlike.rescoring.blocks.spectrum import spectrum_block

# Computed once. Retention and context depend on what was accepted so far, so `rounds`
# calls those itself.
FIXED_BLOCKS: tuple[BlockFunction, ...] = (match_block, engine_block, spectrum_block)

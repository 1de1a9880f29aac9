"""Several outputs, each given those before it: `links` has the chain, and `fitting` builds one."""

from uqplugins.emulators.core.chain.links import Chain, LaterOutput

__all__ = ["Chain", "LaterOutput"]

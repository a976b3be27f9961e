"""What each slip of typing, scanning or spelling costs, by which `suggest` ranks strings.

Private: the public name is `edlsh_store.Costs`.
"""

from edlsh_store.costs.table import Costs, prices_of

__all__ = ["Costs", "prices_of"]

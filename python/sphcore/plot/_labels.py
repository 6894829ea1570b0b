"""The words and symbols on a picture."""

from .._diagnostics.quantities import Quantities, Quantity, title
from .._diagnostics.share import Share

_SYMBOLS = {"velocity": "u", "vorticity": r"\omega", "magnetic": "B", "current": "J"}
_SUBSCRIPTS = {"colat": r"\theta", "lon": r"\phi"}
_WORDS = {"p": "pressure", "speed": "$|u|$", "viscosity": "viscosity"}
_HEADINGS = {"nusselt": "Nusselt number", "reynolds": "Reynolds number", "dt": "time step"}


def quantity_label(quantities: Quantities, quantity: Quantity, vector: bool = False) -> str:
    """The usual symbol of a derived quantity, or the name of a user's own. A `vector` shows its length."""
    base, to = quantities.meaning(quantity)
    if base in _SYMBOLS:
        return f"${_SYMBOLS[base]}_{_SUBSCRIPTS.get(to, to)}$" if to else f"$|{_SYMBOLS[base]}|$"
    name = _WORDS.get(base) or title(quantity).replace("_", " ").strip()
    return f"|{name}|" if vector and name else name


def column_label(name: str) -> str:
    """A column of a series, or a family of them."""
    return _HEADINGS.get(name) or name.replace("_", " ").replace("nusselt", "Nusselt number,").strip()


def time_label(share: Share) -> str:
    """The time of a flow, or the span of its means."""
    if share.averaged_from is None:
        return f"t = {share.time:.5g}"
    return f"mean from t = {share.averaged_from:.5g} to {share.time:.5g}"

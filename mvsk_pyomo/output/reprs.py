"""A `repr` of a line or two, for dataclasses that may hold large tables."""

from collections.abc import Sized
from dataclasses import fields, is_dataclass

_LONGEST_VALUE, _LONGEST = 70, 200  # characters


class Brief:
    """A dataclass that derives from this has its usual `repr`, with long values shortened."""

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if "__repr__" not in vars(cls):
            # `dataclass` writes its own over one that is merely inherited.
            type.__setattr__(cls, "__repr__", cls.__repr__)

    def __repr__(self) -> str:
        if not is_dataclass(self):
            return super().__repr__()
        names = (field.name for field in fields(self) if field.repr)
        text = ", ".join(f"{name}={_brief(getattr(self, name))}" for name in names)
        return (
            f"{type(self).__name__}({text if len(text) <= _LONGEST else text[:_LONGEST] + '...'})"
        )


def _brief(value: object) -> str:
    text = repr(value)
    if len(text) <= _LONGEST_VALUE and "\n" not in text:
        return text
    sizes = getattr(value, "shape", None) or ([len(value)] if isinstance(value, Sized) else [])
    size = " x ".join(f"{count:,}" for count in sizes)
    return f"<{type(value).__name__}{f' of {size}' * bool(size)}>"

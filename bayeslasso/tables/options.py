"""What a user can state about a file, where it cannot be detected."""

from dataclasses import dataclass

from bayeslasso.errors import InputError, require_choice, require_count

_SEPARATORS = {"\\t": "\t", "tab": "\t", "space": " ", "whitespace": " ", "\\s+": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Settings for `read_table`. Each has a command-line flag of the same name; None means "detect"."""

    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    date_order: str | None = None
    header_row: int | None = None
    drop_missing: bool = False
    categorical: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.sep is not None:
            sep = _SEPARATORS.get(self.sep.lower(), self.sep)
            if len(sep) != 1 or not sep.isascii() or sep.isalnum() or sep in '"\r\n\0':
                raise InputError(f"--sep must be one punctuation mark, 'tab' or 'space', not {self.sep!r}.")
            object.__setattr__(self, "sep", sep)
        if self.decimal is not None:
            require_choice("--decimal", self.decimal, ".,")
        if self.date_order is not None:
            require_choice("--date-order", self.date_order, ("dmy", "mdy"))
        if self.header_row is not None:
            require_count("--header-row", self.header_row)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, ValueError):
                raise InputError(f"--encoding {self.encoding!r} is not known. Try utf-8, utf-16 or cp1252.") from None
        names = (self.categorical,) if isinstance(self.categorical, str) else tuple(self.categorical)
        object.__setattr__(self, "categorical", names)

"""What a workbook's cell can hold beside plain text, numbers and times."""

from gpufvrp.problem.errors import InputError


class Uncalculated(str):
    """A workbook's formula that has no stored value."""

    def fault(self) -> InputError:
        return InputError(
            f"the formula {self[:60]} has no stored value, since no spreadsheet program has "
            "calculated it; open the workbook in one, and save it"
        )


class Formatted(float):
    """A workbook's number whose format adds something, such as a unit."""

    text: str
    unit: str

    def __new__(cls, value: float, text: str = "", unit: str = "") -> "Formatted":
        number = super().__new__(cls, value)
        number.text, number.unit = text, unit
        return number

    def __eq__(self, other: object) -> bool:
        return float.__eq__(self, other) is True and getattr(other, "unit", "") == self.unit

    __hash__ = float.__hash__

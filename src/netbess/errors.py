"""The one error that means "your input is wrong"."""


class InputError(ValueError):
    """Bad input. Each of `problems` names the file, the place and the cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

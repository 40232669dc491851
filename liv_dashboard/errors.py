"""The error that users see."""


class InputError(ValueError):
    """A setting or a file that cannot be analysed. The message names the cause and the remedy.

    `setting` is the name of the setting to change, where there is one. The page shows the
    message beside that control.
    """

    def __init__(self, message: str, setting: str | None = None) -> None:
        super().__init__(message)
        self.setting = setting

"""Above the picture in the Compare view: what each half shows, and a button to adopt it."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QMenu

from reelmend.widgets.common.controls import button, framed, literal, menu_button, row, styled, tip


class CompareBar(QFrame):
    adopted = Signal(int)
    """0 for the left half, 1 for the right."""

    def __init__(self) -> None:
        super().__init__()
        styled(self, "strip")
        self.menus = QMenu(self), QMenu(self)
        self.choosers = [menu_button("", menu) for menu in self.menus]
        self.users = [button("Use this", lambda side=side: self.adopted.emit(side)) for side in range(2)]  # type: ignore[misc]
        halves = row(spacing=0, margins=(0, 2, 0, 3))
        for chooser, user, side in zip(self.choosers, self.users, ("left", "right"), strict=True):
            chooser.setToolTip(tip(f"Choose the preset or method shown on the {side}"))
            user.setToolTip(tip(f"Make the settings on the {side} your own"))
            half = framed("", row(None, chooser, user, None))
            half.setMinimumWidth(1)
            halves.addWidget(half, 1)
        self.setLayout(halves)
        self.setFixedHeight(self.sizeHint().height())
        self.hide()

    def show_choice(self, side: int, name: str, *, in_use: bool) -> None:
        self.choosers[side].setText(literal(name))
        self.users[side].setEnabled(not in_use)

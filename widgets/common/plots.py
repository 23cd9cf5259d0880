"""An empty plot in the window's style."""

from typing import Any

import pyqtgraph
from PySide6.QtCore import Qt

from reelmend.widgets.common import theme


def plain_plot() -> Any:
    plot = pyqtgraph.PlotWidget(background=theme.WELL, enableMenu=False)
    plot.hideButtons()
    plot.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    for side in "left", "bottom":
        axis = plot.getAxis(side)
        axis.setPen(theme.BORDER)
        axis.setTextPen(theme.MUTED)
        axis.setStyle(tickFont=theme.sized(plot.font(), 0.85), maxTickLevel=1)
        axis.enableAutoSIPrefix(False)
    return plot

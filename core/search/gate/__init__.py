"""Finds hairs, specks and hot pixels that stay put while the picture moves or changes behind them."""

"""Sliders, the knobs of each method, and the panel that holds them."""

from gravlab.display.controls.sliders import Slider, sliders

__all__ = ["Slider", "sliders"]

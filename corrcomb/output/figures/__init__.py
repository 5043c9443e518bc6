"""Figures. Only `style` imports matplotlib, and only when something is drawn."""

"""The model without noise, or with a noise that is known beforehand."""

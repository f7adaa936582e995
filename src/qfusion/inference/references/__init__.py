"""The model whose noise is measured by reference circuits. See docs/references.md."""

"""Planners for runs that also measure their noise with reference circuits."""

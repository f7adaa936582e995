"""From hits to an estimate of the amplitude and its interval, with NumPy and SciPy alone.

There is a folder for each way of knowing the noise. In `known_noise` there is none, or it is given.
In `decay` it is inferred from the hits of the powers. In `references` further circuits measure it.
The modules here are what those share. `fusion.fuse` is the public way into the first two.
"""

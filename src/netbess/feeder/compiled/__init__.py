"""The load flow's inner loops, compiled by numba and cached on disk. Importing them takes half a second.

They work on a *block* of steps at a time. A block's array has a row for each port. Each row holds the real
parts of all its steps, and then the imaginary parts, so every inner loop is a few vector instructions.
"""

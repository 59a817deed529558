"""The load flow's inner loops, compiled by numba and cached on disk. Importing them takes half a second.

They work on eight steps at a time, as `lanes` describes. A *block* holds those steps' values at every port.
"""

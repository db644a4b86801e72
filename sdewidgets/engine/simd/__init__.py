"""Eight paths side by side: a vector type for numba, with its mathematics and random numbers.

The vectors are LLVM's own, so a kernel is vectorised by construction on every CPU. Importing
this package imports numba.
"""

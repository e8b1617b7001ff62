"""Vectors and instructions, from which the other kernels are built."""

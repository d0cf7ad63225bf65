"""A function as a list of steps on one array of numbers, which a single compiled loop plays.

A gradient here is a thousand operations on small arrays. XLA spends far longer in starting each than in doing it,
and seconds in compiling each new shape. A step of a tape starts in nanoseconds, and a tape needs no compiling.
"""

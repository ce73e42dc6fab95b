"""One run of a method on an objective: `minimize`, `Optimizer`, and the driver behind both.

Start with `driver.py`. It takes the method's batches, and accounts for their values.
"""

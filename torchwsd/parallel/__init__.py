"""Working on several processes: those that torchrun starts, and those behind `workers=N`.

The latter are fresh interpreters that read JSON, so the caller's script is never imported or run again, and neither
threads nor a notebook are in the way. The caller names what they run.
"""

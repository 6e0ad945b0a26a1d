"""The processes behind `workers=N`.

They are fresh interpreters that read JSON, so the caller's script is never imported or run again, and neither
threads nor a notebook are in the way.
"""

"""What a run of a notebook leaves under `out`: its folder, and the files that gather its claims."""

__all__ = ["records"]

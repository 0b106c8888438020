"""Read pandapower networks from their JSON, without pandapower.

Its own loader imports whatever modules a file names, and its releases need an older pandas than
the one that mpacopf is locked to. The element models here follow its documentation.
"""

"""The SimPy engine: the readable reference, which runs any Python plugin."""

"""The compiled engine. In its functions `s` is the state that `state.py` lays out."""

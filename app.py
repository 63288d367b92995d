"""Latent Atlas. Start it with `make run` or `streamlit run app.py`."""

from latent_atlas.ui import shell

shell.run()

import sys

from latent_atlas.cli import main

sys.exit(main())
